"""Turns the search's best families into verified transfers."""

from __future__ import annotations

import math
from collections.abc import Callable

import gpm
from gpm.toolkit import attempt
from missions._low_thrust.problem import parameter_names, transfer_problem
from missions._low_thrust.survey import Option, Survey
from missions._mission import Settings

# A sketch's load is only an estimate, so more than full thrust is still worth one try.
_MOST_LOAD = 2.5
_LIKELY_VIOLATION, _MOST_VIOLATION = 0.05, 0.5
_ITERATIONS = 200
_NODES, _SEGMENTS_PER_TURN = 6, 6
_MOST_NODES = 100_000
_LONG_TRANSFER = 30  # revolutions; beyond them, one more or less changes next to nothing


def polish_families(survey: Survey, settings: Settings) -> list[gpm.Solution]:
    """The distinct verified optima, best first; raises `gpm.SolveError` if there is none.

    The most promising families come first, and then the neighbours of the best so far.
    """
    case, options = survey.route.case, survey.options
    ranked = sorted(options.values(), key=lambda option: option.fitness)
    if ranked[0].load > _MOST_LOAD:
        raise gpm.SolveError(
            f"No feasible transfer was found: the easiest one needs about {ranked[0].load:.3g} "
            f"times the {case.thrust_n:g} N of thrust_n. Raise it, or allow another flight time."
        )
    sense = 1 if case.least == "time" else -1
    queue, tried = ranked[: case.candidates], set()
    found: list[tuple[gpm.Solution, int]] = []
    failure = None
    while queue:
        option = queue.pop(0)
        allowed = _LIKELY_VIOLATION if found else _MOST_VIOLATION if tried else math.inf
        if option.family in tried or option.violation > allowed:
            continue
        tried.add(option.family)
        solution = _polish(survey, option, settings)
        if not solution.verified:
            failure = failure or solution
            continue
        if all(abs(solution.objective / one.objective - 1) > case.tolerance for one, _ in found):
            found.append((solution, option.family))
            found.sort(key=lambda pair: sense * pair[0].objective)
        if solution["transfer"].duration > _LONG_TRANSFER * math.tau:
            break
        if found[0][0] is solution and case.candidates > 1:
            queue += [options[n] for n in (option.family - 1, option.family + 1) if n in options]
    if not found:
        assert failure is not None
        raise gpm.SolveError(
            f"No verified transfer was found. The easiest one needs about {ranked[0].load:.0%} of "
            f"full thrust on average. {failure.message}",
            failure,
        )
    return [solution for solution, _ in found]


def _polish(survey: Survey, option: Option, settings: Settings) -> gpm.Solution:
    """The better of the solves from the option's sketch and from an earlier result like it."""
    route, (plan, sketch) = survey.route, survey.guess(option)
    start, sweep = float(plan.start[0]), float(plan.sweep[0])
    problem, turns = transfer_problem(route, sweep, option.family), sweep / math.tau
    parameters = {name: sketch.parameters[name] for name in parameter_names(route)}
    guesses: list[gpm.Guess | gpm.Solution] = [gpm.Guess(sketch.phases, parameters)]
    if settings.guess:
        earlier = settings.guess.solutions["transfer"]
        ends = earlier["transfer"].initial["longitude"], earlier["transfer"].final["longitude"]
        if max(abs(ends[0] - start), abs(ends[1] - start - sweep)) < 1:
            guesses.append(earlier)
    solutions = [
        attempt(
            problem,
            guess,
            gpm.Mesh(_NODES, int(_SEGMENTS_PER_TURN * turns) + 10),
            refine=True,
            tolerance=route.case.tolerance,
            max_nodes=_MOST_NODES,
            max_iterations=_ITERATIONS,
            progress=lambda text: settings.report(f"{turns:.1f} revolutions: {text}"),
            give_up=_first_mesh_failed(),
        )
        for guess in guesses
    ]
    sense = 1 if route.case.least == "time" else -1
    return min(solutions, key=lambda one: (not one.verified, sense * one.objective))


def _first_mesh_failed() -> Callable[[gpm.Solution], bool]:
    converged: list[bool] = []

    def give_up(solution: gpm.Solution) -> bool:
        converged.append(solution.converged)
        return not converged[0]

    return give_up
