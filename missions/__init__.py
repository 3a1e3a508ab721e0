"""Spacecraft missions solved from no guess, with scenarios, saved results, sweeps and reports."""

import importlib
from typing import TYPE_CHECKING, Any

from missions._registry import MODULES as _MODULES

# Names load on first use, so that the command starts at once. Editors read these imports.
if TYPE_CHECKING:
    from missions._compare import compare as compare
    from missions._earth_mars import earth_mars as earth_mars
    from missions._impulsive.result import ImpulsiveResult as ImpulsiveResult
    from missions._low_thrust import low_thrust as low_thrust
    from missions._low_thrust.outcome import LowThrustResult as LowThrustResult
    from missions._lunar_landing import lunar_landing as lunar_landing
    from missions._mesh_study import mesh_study as mesh_study
    from missions._mission import Settings as Settings
    from missions._mission import mission as mission
    from missions._parameters import Keys as Keys
    from missions._parameters import Parameters as Parameters
    from missions._parameters import key as key
    from missions._proximity import proximity as proximity
    from missions._rendezvous import rendezvous as rendezvous
    from missions._reproduce import reproduce as reproduce
    from missions._result import Check as Check
    from missions._result import Result as Result
    from missions._scenario import Scenario as Scenario
    from missions._scenario import run as run
    from missions._shipped import list_scenarios as list_scenarios
    from missions._storage import load as load
    from missions._sweep import run_seeds as run_seeds
    from missions._sweep import sweep as sweep
    from missions._sweep_result import Sweep as Sweep
    from missions._table import Table as Table
    from missions._three_body_transfer import three_body_transfer as three_body_transfer

_HOMES = {
    **{name.replace("-", "_"): module for name, module in _MODULES.items()},
    "Check": "missions._result",
    "ImpulsiveResult": "missions._impulsive.result",
    "Keys": "missions._parameters",
    "LowThrustResult": "missions._low_thrust.outcome",
    "Parameters": "missions._parameters",
    "Result": "missions._result",
    "Settings": "missions._mission",
    "Table": "missions._table",
    "key": "missions._parameters",
    "mission": "missions._mission",
    "Scenario": "missions._scenario",
    "run": "missions._scenario",
    "list_scenarios": "missions._shipped",
    "load": "missions._storage",
    "sweep": "missions._sweep",
    "run_seeds": "missions._sweep",
    "Sweep": "missions._sweep_result",
    "compare": "missions._compare",
    "mesh_study": "missions._mesh_study",
    "reproduce": "missions._reproduce",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "astro":
        return importlib.import_module("missions.astro")
    if name not in _HOMES:
        raise AttributeError(f"module 'missions' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
