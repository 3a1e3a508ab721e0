"""The local solver's front door."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from numbers import Real

from gpm._collocation.corners import GiveUp, solve_with_corners
from gpm._collocation.scaling import measure
from gpm._collocation.starting_point import AnyGuess, StartingPoint, set_in_motion, starting_point
from gpm._deadline import note_interrupt, optional_work, seconds_left, was_interrupted, within_time
from gpm._errors import AccuracyWarning, OutOfTime, ProblemError, SolveError
from gpm._results.progress import shown_progress
from gpm._results.solution import Solution
from gpm._results.termination import Termination
from gpm._solve.adaptive import Settings, solve_adaptively
from gpm._solve.grading import AnyMesh, first_grids, meshes_by_phase
from gpm._solve.local import solve_on
from gpm._solve.vanished_phases import reopened
from gpm._statement.limits import read_count
from gpm._statement.model import Model, model_of
from gpm._statement.problem import Problem
from gpm._types import Progress

TOLERANCE = 1e-6
MAX_NODES = 5000
MAX_ITERATIONS = 600
_TIGHTEST = 1e-11


def solve(
    problem: Problem,
    guess: AnyGuess = None,
    mesh: AnyMesh = None,
    *,
    tolerance: float = TOLERANCE,
    refine: bool | None = None,
    max_nodes: int = MAX_NODES,
    max_iterations: int = MAX_ITERATIONS,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Solution:
    """Find the local optimum near `guess`, and verify it. `warmstart.solve` needs no guess.

    With no `mesh`, the mesh is refined until the flown error and the constraints between nodes
    meet the relative `tolerance`, within `max_nodes`. A `Mesh`, or a dict of them by phase name,
    is used as given, unless ``refine=True`` makes it the first of the refinement.
    `max_iterations` limits IPOPT on each mesh, and `progress` is called with a line of news.

    After `time_limit` seconds, the best verified solution so far is returned. Ctrl-C raises
    `Interrupted`, whose ``best`` is the best solution so far.

    Raises `SolveError`, with the best attempt, if no solution verifies. On a fixed mesh, a
    converged but inaccurate solution is returned with an `AccuracyWarning` instead.
    """

    def work() -> Solution:
        solution = attempt(
            problem,
            guess,
            mesh,
            tolerance=tolerance,
            refine=refine,
            max_nodes=max_nodes,
            max_iterations=max_iterations,
            progress=progress,
        )
        if seconds_left():
            return solution
        reason = "interrupted" if was_interrupted() else "time limit"
        return replace(solution, termination=Termination(reason, 0, 1, 0, 0))

    with shown_progress(progress) as progress:
        solution = within_time(time_limit, work)
    return accepted(solution, fixed_mesh=not (refines(mesh, refine) or solution.termination))


def attempt(
    problem: Problem,
    guess: AnyGuess = None,
    mesh: AnyMesh = None,
    *,
    tolerance: float = TOLERANCE,
    refine: bool | None = None,
    max_nodes: int = MAX_NODES,
    max_iterations: int = MAX_ITERATIONS,
    progress: Progress = None,
    give_up: Callable[[Solution], bool] | None = None,
) -> Solution:
    """Like `gpm.solve`, but a failure is returned: check `verified` before using the result.

    `give_up` sees the solution on each mesh of a refinement, and ends it by returning True.
    At the deadline of an enclosing `within_time`, or after Ctrl-C inside one, the best solution
    so far is returned; if there is none yet, `OutOfTime` is raised.
    """
    began, model = time.perf_counter(), model_of(problem)
    check_settings(problem, mesh, tolerance, max_nodes)
    read_count(max_iterations, "max_iterations", 10**6)

    def run(model: Model, start: StartingPoint, give_up: GiveUp) -> Solution:
        settings = Settings(float(tolerance), max_nodes, max_iterations, progress, give_up)
        sizes = measure(model, start)
        grids = first_grids(model, mesh, start, sizes, settings.tolerance, max_nodes)
        if refines(mesh, refine):
            return solve_adaptively(model, grids, start, sizes, settings)
        return solve_on(model, grids, start, sizes, settings.tolerance, max_iterations).solution

    try:
        start = set_in_motion(model, starting_point(model, guess))
        solution = solve_with_corners(model, start, give_up, run)
    except KeyboardInterrupt:
        note_interrupt()
        raise OutOfTime from None
    if give_up is None and solution.verified and (second := reopened(model, solution)):
        with optional_work():
            other = solve_with_corners(model, starting_point(model, second), None, run)
            gain = model.sense * (solution.objective - other.objective)
            better = other.verified and gain > tolerance * abs(solution.objective)
            spent = solution.iterations + other.iterations
            solution = replace(other if better else solution, iterations=spent)
    return replace(solution, seconds=time.perf_counter() - began)


def check_settings(problem: Problem, mesh: AnyMesh, tolerance: float, max_nodes: int) -> None:
    """Raise `ProblemError` for a statement or a setting that `gpm.solve` would refuse."""
    meshes_by_phase(model_of(problem), mesh)
    read_count(max_nodes, "max_nodes", 10**7)
    if not isinstance(tolerance, Real) or not _TIGHTEST <= tolerance < 1:
        raise ProblemError(
            f"tolerance is {tolerance!r}; expected a relative error from {_TIGHTEST} to below 1."
        )


def refines(mesh: AnyMesh, refine: bool | None) -> bool:
    """Whether these arguments of `gpm.solve` ask for refinement."""
    return mesh is None if refine is None else bool(refine)


def accepted(solution: Solution, *, fixed_mesh: bool) -> Solution:
    """`solution` if it may be returned as a result; raises or warns as `gpm.solve` describes."""
    if solution.verified:
        return solution
    if not (fixed_mesh and solution.converged):
        raise SolveError(f"No verified solution of '{solution.name}'. {solution.message}", solution)
    warnings.warn(
        f"'{solution.name}' is not verified on this mesh. {solution.message} Use more nodes, or "
        "leave out mesh= to refine.",
        AccuracyWarning,
        stacklevel=3,
    )
    return solution
