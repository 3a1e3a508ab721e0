"""Guesses with one revolution fewer or more than a known trajectory.

No small step leads from one count of revolutions to the next. But where a trajectory all but
closes on itself, the loop can be cut out or flown twice, and collocation mends the seam.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

import gpm
from gpm.toolkit import Model
from warmstart._arrays import Array

_MOST_SAMPLES = 1200
_SHORTEST = 1.0  # a loop's length, in the states' ranges
_CLOSED = 0.05  # the widest gap in a loop, as a share of its length


class _Loop(NamedTuple):
    """The rows `first` to `last` of a phase's samples, and their `gap` over their length."""

    gap: float
    first: int
    last: int


def with_loop_changed(model: Model, solution: gpm.Solution, change: int) -> Iterator[gpm.Guess]:
    """`solution` with one loop cut out (-1) or repeated (1), the most nearly closed first."""
    found = []
    for phase, solved in zip(model.phases, solution.phases.values(), strict=True):
        # Limits that keep a timetable tell one loop from the next.
        timed = ca.depends_on(phase.path.values, phase.point[phase.time_column])
        if phase.nu and solved.duration > 0 and not timed:
            times = np.unique(solved.times(4))
            times = np.append(times[: -1 : len(times) // _MOST_SAMPLES + 1], times[-1])
            values = solved.at(times)
            states = [values[name].reshape(len(times), -1) for name in solved.state_names]
            found += [(loop, phase, times, values) for loop in _apart(_first_returns(states))]
    for loop, phase, times, values in sorted(found, key=lambda one: one[0]):
        leave, rejoin = (loop.first, loop.last) if change < 0 else (loop.last, loop.first)
        rows = np.r_[: leave + 1, rejoin + 1 : len(times)]
        elapsed = np.cumsum(np.diff(times, prepend=times[0])[rows])
        changed = {name: samples[rows] for name, samples in values.items()}
        changed["time"] = times[0] + elapsed * phase.duration.clip(elapsed[-1])[0] / elapsed[-1]
        phases: dict[str, Any] = {**solution.phases, phase.name: changed}
        yield gpm.Guess(phases, solution.parameters, propagated=True)


def _apart(loops: list[_Loop]) -> list[_Loop]:
    """The tightest of `loops`, and then each next one that overlaps none before it."""
    kept: list[_Loop] = []
    for loop in sorted(loops):
        if all(loop.last <= other.first or loop.first >= other.last for other in kept):
            kept.append(loop)
    return kept


def _first_returns(variables: list[Array]) -> list[_Loop]:
    """From each sample, the loop to where the states first come back near it, if they do."""
    states = np.hstack(variables)
    ranges = np.hstack([np.full(one.shape[1], np.ptp(one, axis=0).max()) for one in variables])
    # What only grows or only falls, as a mass does, never returns.
    swings = np.abs(np.diff(states, axis=0)).sum(axis=0) > 2 * np.ptp(states, axis=0)
    if swings.sum() < 2:
        return []
    scaled = states[:, swings] / ranges[swings]
    covered = np.append(0, np.cumsum(np.linalg.norm(np.diff(scaled, axis=0), axis=1)))
    loops = []
    for first in range(1, len(scaled) - 3):
        gaps = np.linalg.norm(scaled[first:] - scaled[first], axis=1)
        nearer = gaps[1:-1] < np.minimum(gaps[2:], np.maximum.accumulate(gaps)[1:-1] / 2)
        for offset in np.flatnonzero(nearer & (gaps[1:-1] <= gaps[:-2]))[:1] + 1:
            length = covered[first + offset] - covered[first]
            if length > _SHORTEST and gaps[offset] < _CLOSED * length:
                loops.append(_Loop(gaps[offset] / length, first, first + offset))
    return loops
