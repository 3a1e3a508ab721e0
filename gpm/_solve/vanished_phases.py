"""A second guess for a solution in which a phase has shrunk to nothing.

Such a phase's controls have no effect, so IPOPT leaves them anywhere. With the wrong controls the
phase is not worth lengthening, though with the right ones it may be.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gpm._results.guess import Guess
from gpm._results.solution import Solution
from gpm._statement.model import Model

_VANISHED, _REOPENED = 1e-6, 0.1  # of all the phases' time
_NOISE = 1e-6  # of a state's largest value in any phase


def reopened(model: Model, solution: Solution) -> Guess | None:
    """`solution` with some time in each vanished phase, under the controls that its switching
    functions favour. None if no such phase has a control that switches."""
    total = sum(solved.duration for solved in solution.phases.values())
    lengths = {
        phase.name: length
        for phase in model.phases
        if solution[phase.name].duration < _VANISHED * total
        and (length := phase.duration.clip(_REOPENED * total)[0]) > _VANISHED * total
        and phase.switchable.any()
    }
    if not lengths:
        return None
    phases: dict[str, dict[str, Any]] = {}
    for phase, solved in zip(model.phases, solution.phases.values(), strict=True):
        # A guess's times must differ, also in a phase that stays empty.
        least = _VANISHED * total + 1e-12 * abs(solved.start)
        length = max(lengths.get(phase.name, solved.duration), least)
        fractions = solved._grid.point_fractions
        times, rows = np.unique(solved.start + length * fractions, return_index=True)
        states, controls = solved._sample(fractions[rows])
        if phase.name in lengths:
            slopes = model.sense * solved._values.switching.mean(axis=0)
            bounds = phase.controls.bounds
            favoured = np.where(slopes > 0, bounds.lower, bounds.upper)
            controls = np.where(phase.switchable, favoured, controls)
        named = phase.states.named(states) | phase.controls.named(controls)
        phases[phase.name] = {"time": times, **named}
    _zero_noise(phases)
    return Guess(phases, solution.parameters)


def _zero_noise(phases: dict[str, dict[str, Any]]) -> None:
    """What a vanished phase hands on is noise, and must not be taken for a size."""
    for values in phases.values():
        for name in values.keys() - {"time"}:
            largest = max(np.abs(other.get(name, 0)).max() for other in phases.values())
            values[name] = values[name] * (np.abs(values[name]) > _NOISE * largest)
