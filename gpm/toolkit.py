"""Building blocks for those who write a search or a mission on top of `gpm`."""

from gpm._compiled import Compiled, Flow
from gpm._figures import figure, plain_label
from gpm._files import csv_text, write_atomically
from gpm._ipopt import ipopt, run_ipopt

__all__ = [
    "Compiled",
    "Flow",
    "csv_text",
    "figure",
    "ipopt",
    "plain_label",
    "run_ipopt",
    "write_atomically",
]
