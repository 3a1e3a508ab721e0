"""A guess completed for one model, as the solver samples it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from gpm._errors import ProblemError
from gpm._results.guess import Guess
from gpm._results.solution import Solution
from gpm._results.trajectory import PhaseSolution, admissible
from gpm._statement.limits import Limits
from gpm._statement.model import Model, PhaseModel
from gpm._statement.variables import Variable
from gpm._types import Array

AnyGuess: TypeAlias = Guess | Solution | Mapping[str, Any] | None


@dataclass(frozen=True)
class PhaseGuess:
    """States and controls at any fractions of a phase; `knots` are fractions that show it all."""

    knots: Array
    sample: Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class StartingPoint:
    """A guess completed for one model. `prior` is a solution whose multipliers fit it too.

    If IPOPT has `strayed` from it once, it is kept closer to the equations the next time.
    """

    ends: Array
    tracks: list[PhaseGuess]
    prior: Solution | None = None
    propagated: bool = False
    strayed: bool = False


def starting_point(model: Model, guess: AnyGuess) -> StartingPoint:
    """Complete `guess` with straight lines between whatever the problem fixes."""
    prior = guess if isinstance(guess, Solution) and _fits(model, guess) else None
    guess = _as_guess(model, guess)
    ends, told = model.limits.middle, np.zeros(len(model.labels), dtype=bool)
    for variable, columns in model.parameters:
        if variable.name in guess.parameters:
            ends[columns] = _rows(guess.parameters[variable.name], variable)[0]
    tracks = []
    for phase in model.phases:
        given = guess.phases.get(phase.name, {})
        _carry_over(model, phase, ends, told)
        ends[[phase.start_at, phase.duration_at]] = _times(phase, given, ends[phase.start_at])
        tracks.append(_track(phase, given, ends))
        states, controls = tracks[-1].sample(np.array([0.0, 1.0]))
        ends[phase.initial_at], ends[phase.final_at] = states
        ends[phase.first_control_at], ends[phase.last_control_at] = controls
        told[[phase.start_at, phase.duration_at, *phase.final_at]] = True
    return StartingPoint(model.limits.clip(ends), tracks, prior, guess.propagated)


def set_in_motion(model: Model, start: StartingPoint) -> StartingPoint:
    """`start`, with the states that it leaves at zero moving, if they hide a control's effect.

    IPOPT's first system would be singular, and where its first step lands a matter of rounding.
    """
    if start.prior or start.propagated:
        return start
    ends, tracks = start.ends.copy(), list(start.tracks)
    for index, (phase, track) in enumerate(zip(model.phases, start.tracks, strict=True)):
        points = phase.points(*track.sample(track.knots), track.knots, ends)
        resting = ~points[:, : phase.nx].any(axis=0) & ~phase.final.fixed
        if not resting.any():
            continue
        with np.errstate(all="ignore"):
            travel = ends[phase.duration_at] * np.median(phase.rates(points), axis=0)[: phase.nx]
        travel = resting * phase.final.clip(np.nan_to_num(travel, posinf=0, neginf=0))
        moved = PhaseGuess(track.knots, partial(_moved, track, travel))
        later = phase.points(*moved.sample(track.knots), track.knots, ends)
        if (_effects(phase, later) > _effects(phase, points)).any():
            ends[phase.final_at] += travel
            tracks[index] = moved
    return StartingPoint(ends, tracks)


def _effects(phase: PhaseModel, points: Array) -> Array:
    """Which controls change which states' rates anywhere."""
    slopes = phase.rates.jacobian(points)[:, : phase.nx, phase.nx : phase.time_column]
    return np.asarray(slopes.any(axis=0))


def _moved(track: PhaseGuess, travel: Array, fractions: Array) -> tuple[Array, Array]:
    states, controls = track.sample(fractions)
    return states + fractions[:, None] * travel, controls


def _as_guess(model: Model, guess: AnyGuess) -> Guess:
    names = [phase.name for phase in model.phases]
    parameters = [variable.name for variable in model.parameters.variables]
    if isinstance(guess, Solution):
        phases = {name: phase for name, phase in guess.phases.items() if name in names}
        if not phases and len(guess.phases) == len(names):
            phases = dict(zip(names, guess.phases.values(), strict=True))
        known = {name: value for name, value in guess.parameters.items() if name in parameters}
        guess = Guess(phases or guess.phases, known)
    elif guess is None or isinstance(guess, Mapping):
        guess = Guess(guess)
    elif not isinstance(guess, Guess):
        raise ProblemError(f"The guess is {guess!r}; expected a gpm.Guess or a gpm.Solution.")
    _require_known(guess.phases, names, "phase")
    _require_known(guess.parameters, parameters, "parameter")
    return guess


def _require_known(given: Mapping[str, Any], known: list[str], kind: str) -> None:
    for name in given:
        if name not in known:
            raise ProblemError(f"The guess has a {kind} '{name}'; expected one of {known}.")


def _fits(model: Model, solution: Solution) -> bool:
    return (
        solution.converged
        and list(solution.phases) == [phase.name for phase in model.phases]
        and len(solution.multipliers) == model.constraints.size
        and all(
            _same_variables(phase, solved)
            and solved._values.path_multipliers.shape[1] == phase.path.size
            and len(solved._values.integrals) == phase.nq
            for phase, solved in zip(model.phases, solution.phases.values(), strict=True)
        )
    )


def _same_variables(phase: PhaseModel, solved: PhaseSolution) -> bool:
    ours, theirs = (phase.states, phase.controls), (solved._states, solved._controls)
    return all(a.labels == b.labels for a, b in zip(ours, theirs, strict=True))


def _carry_over(model: Model, phase: PhaseModel, ends: Array, told: Array) -> None:
    """Start the phase where links and jumps from the phases before it say."""
    slopes, limits = model.constraints.jacobian(ends), model.constraints.limits
    residuals = model.constraints(ends) - limits.middle
    starts = [phase.start_at, *phase.initial_at]
    for row in np.flatnonzero(limits.fixed & np.isfinite(residuals)):
        unknown = np.flatnonzero((slopes[row] != 0) & ~told)
        if len(unknown) == 1 and unknown[0] in starts and np.isfinite(slopes[row, unknown[0]]):
            ends[unknown[0]] -= residuals[row] / slopes[row, unknown[0]]
            told[unknown[0]] = True


def _times(phase: PhaseModel, given: Any, start: float) -> tuple[float, float]:
    duration = max(1.0, 2 * phase.duration.lower[0])
    if isinstance(given, PhaseSolution):
        start, duration = given.start, given.duration
    elif "time" in given:
        start, duration = given["time"][0], given["time"][-1] - given["time"][0]
    elif phase.duration.finite[0]:
        duration = phase.duration.middle[0]
    return phase.start.clip(start)[0], phase.duration.clip(duration)[0]


def _track(phase: PhaseModel, given: Any, ends: Array) -> PhaseGuess:
    knots = np.linspace(0, 1, 17)
    if isinstance(given, PhaseSolution):
        if _same_variables(phase, given):
            return PhaseGuess(given._grid.point_fractions, given._sample)
        shared = {"time", *(v.name for v in phase.states.variables + phase.controls.variables)}
        samples = {"time": given.times(), **given.at(given.times())}
        given = {name: values for name, values in samples.items() if name in shared}
    variables = phase.states.variables + phase.controls.variables
    _require_known(given, ["time", *(v.name for v in variables)], f"'{phase.name}' variable")
    time = given.get("time", knots[[0, -1]])
    marks = (time - time[0]) / (time[-1] - time[0])

    first, last = _straight_line(phase.initial, phase.final, ends[phase.initial_at])
    steady = phase.controls.bounds.middle
    default = np.array([[*first, *steady], [*last, *steady]])
    lines: list[tuple[Array, Array]] = []
    for variable in variables:
        rows = default[:, len(lines) : len(lines) + variable.size]
        if variable.name in given:
            rows = _rows(given[variable.name], variable)
        if variable.kind == "angle" and len(rows) > 2:
            rows = np.unwrap(rows, axis=0)
        places = marks if len(rows) == len(marks) else np.linspace(0, 1, len(rows))
        lines += [(places, column) for column in rows.T]
        knots = np.union1d(knots, places)

    def sample(fractions: Array) -> tuple[Array, Array]:
        values = np.column_stack([np.interp(fractions, *line) for line in lines])
        return values[:, : phase.nx], admissible(phase.controls, values[:, phase.nx :])

    return PhaseGuess(knots, sample)


def _straight_line(initial: Limits, final: Limits, carried: Array) -> tuple[Array, Array]:
    untold = ~initial.fixed & (carried == initial.middle)
    first = initial.clip(np.where(untold & final.fixed, final.lower, carried))
    return first, final.clip(first)


def _rows(values: Array, variable: Variable) -> Array:
    if values.ndim == 0:
        return np.full((1, variable.size), values)
    rows = values[:, None] if values.ndim == 1 and variable.size == 1 else np.atleast_2d(values)
    if rows.shape[1:] != (variable.size,):
        raise ProblemError(
            f"The guess for '{variable.name}' has shape {values.shape}; expected a row of "
            f"{variable.size} numbers for each sample."
        )
    return rows
