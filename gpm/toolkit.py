"""Building blocks for those who write a search or a mission on top of `gpm`."""

from gpm._compiled import Compiled, Flow
from gpm._figures import figure, plain_label
from gpm._files import csv_text, write_atomically
from gpm._ipopt import ipopt, run_ipopt
from gpm._legendre import gauss_rule
from gpm._model import Model, PhaseModel, model_of
from gpm._sketch import Sketch
from gpm._solve import accepted, attempt, check_settings

__all__ = [
    "Compiled",
    "Flow",
    "Model",
    "PhaseModel",
    "Sketch",
    "accepted",
    "attempt",
    "check_settings",
    "csv_text",
    "figure",
    "gauss_rule",
    "ipopt",
    "model_of",
    "plain_label",
    "run_ipopt",
    "write_atomically",
]
