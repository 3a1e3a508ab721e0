"""The refinement loop: solve, fly, mend the mesh, until the flight meets the tolerance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from gpm._collocation.floating import has_passes
from gpm._collocation.scaling import Sizes
from gpm._collocation.starting_point import StartingPoint
from gpm._deadline import check_time, note_interrupt, seconds_left
from gpm._errors import OutOfTime
from gpm._mesh.mesh import Grid
from gpm._results.solution import Solution
from gpm._solve.anchoring import doubles_back
from gpm._solve.flatness import Damper
from gpm._solve.local import Step, solve_on
from gpm._solve.planner import Planner
from gpm._solve.rescaling import restored
from gpm._statement.model import Model
from gpm._types import Progress
from gpm._verification.diagnosis import OUT_OF_TIME_MESSAGE

_MAX_ROUNDS = 30
_MAX_FAILURES = 3
_ASTRAY = 0.03  # flown error
_ROUGH = 1e-3  # flown error
_LEAST_WORK = 1_500_000  # iterations times nodes


@dataclass(frozen=True)
class Settings:
    """The accuracy wanted, and the effort allowed."""

    tolerance: float
    max_nodes: int
    max_iterations: int
    progress: Progress
    give_up: Callable[[Solution], bool] | None


def solve_adaptively(
    model: Model, grids: list[Grid], start: StartingPoint, sizes: Sizes, settings: Settings
) -> Solution:
    """The best verified solution met, or else the most accurate, with the reason for stopping."""
    loop = _Refinement(model, grids, start, sizes, settings)
    try:
        reason = loop.run()
    except (OutOfTime, KeyboardInterrupt) as stop:
        if loop.best is None:
            raise
        if isinstance(stop, KeyboardInterrupt):
            note_interrupt()
        reason = OUT_OF_TIME_MESSAGE
    best = loop.best
    assert best is not None
    if not best.verified and (best.converged or not seconds_left()) and reason not in best.message:
        best = replace(best, message=f"{best.message} {reason}")
    return replace(best, iterations=loop.iterations)


class _Refinement:
    """Solves on one mesh after another. `best` and `iterations` outlive an interruption."""

    def __init__(
        self,
        model: Model,
        grids: list[Grid],
        start: StartingPoint,
        sizes: Sizes,
        settings: Settings,
    ) -> None:
        self.model, self.settings = model, settings
        self.first = self.grids, self.start, self.sizes = grids, start, sizes
        self.planner = Planner(model, settings.tolerance)
        self.damper = Damper(model)
        rough = start.prior is not None and start.prior.verification.flown_error > _ROUGH
        self.passes = [
            (start.propagated or rough) and has_passes(phase, track, start.ends)
            for phase, track in zip(model.phases, start.tracks, strict=True)
        ]
        self.best: Solution | None = None
        self.iterations = self.failures = 0
        self.told = 0  # the iterations that `give_up` has been shown
        self.probing = False  # whether this solve only asks if a verified one can be bettered
        self.budget = self.work_left = max(
            settings.max_nodes * settings.max_iterations // 2, _LEAST_WORK
        )

    def run(self) -> str:
        """Refine, and return the reason for stopping."""
        for _ in range(_MAX_ROUNDS):
            if (reason := self._round()) is not None:
                return reason
            check_time()
            if self._nodes > self.settings.max_nodes:
                return (
                    f"The next mesh needs {self._nodes} nodes, over the limit of "
                    f"{self.settings.max_nodes}. Raise max_nodes, or loosen the tolerance."
                )
            if self.work_left < 10 * self._nodes:
                return (
                    f"Refinement has spent its budget of {self.budget:,} iterations times nodes. "
                    "Raise max_nodes or max_iterations, or loosen the tolerance."
                )
        return f"Refinement stopped after {_MAX_ROUNDS} rounds."

    @property
    def _nodes(self) -> int:
        return int(sum(grid.counts.sum() for grid in self.grids))

    def _solve(self) -> Step:
        most = min(self.settings.max_iterations, max(self.work_left // self._nodes, 10))
        most = int(min(most, self.damper.most_iterations(self.grids, bool(self.start.prior))))
        grids = [
            replace(grid, floating=not grid.anchors) if passes else grid
            for grid, passes in zip(self.damper.applied(self.grids), self.passes, strict=True)
        ]
        step = solve_on(self.model, grids, self.start, self.sizes, self.settings.tolerance, most)
        self.iterations += step.solution.iterations
        self.work_left -= step.solution.iterations * self._nodes
        return step

    def _round(self) -> str | None:
        """Solve once and plan the next solve; or else give the reason to stop."""
        settings, step, before = self.settings, self._solve(), self.best
        solution, enough = step.solution, settings.tolerance * step.sizes.objective
        if before is None or _is_better(self.model, solution, before, enough):
            self.best = solution
        if settings.progress:
            error = solution.verification.flown_error
            settings.progress(f"{solution.total_nodes} nodes, flown error {error:.0e}")
        if cause := self.damper.cause(self.grids, step, trust_failures=settings.give_up is None):
            self.damper.begin(step, cause)
            self.grids = self.planner.without_switches(self.grids, layers=cause == "limit")
            if solution.converged and cause != "limit":
                self.start, self.sizes = replace(step.start, prior=None), step.sizes
            return None
        if not solution.converged and step.feasible and self.damper.stiffen():
            self.start = replace(step.start, prior=solution)
            self.grids = [phase._grid for phase in solution.phases.values()]
            return None
        untold, self.told = self.iterations - self.told, self.iterations
        if settings.give_up and settings.give_up(replace(solution, iterations=untold)):
            return ""
        check_time()
        if steady := self.planner.steadier(self.grids, step):
            self.grids = steady
            return None
        if not solution.converged:
            return self._after_failure(solution)
        damping = self.damper.level
        if self.probing and before and before.verified:
            gain = self.model.sense * (before.objective - solution.objective)
            if gain < (1 if damping else 0.2) * enough:
                return ""  # the switches were right, or the damping holds nothing back
        self.grids, rescheduled = self.planner.next_grids(self.grids, step)
        if damping:
            self.damper.follow(step)
        self.probing = self.planner.just_released or (bool(damping) and solution.verified)
        if solution.verified and not (rescheduled or damping):
            return ""
        # A trajectory that is far from flying may loop through a feature only to exploit the mesh,
        # and anchors would hold it to that loop.
        astray = solution.verification.flown_error > _ASTRAY and any(map(doubles_back, self.grids))
        if astray and self._restart():
            return None
        if self.planner.trusted:
            self.start, self.sizes = step.start, step.sizes
        if self.planner.found_features:  # they may set in motion what has been at rest
            self.sizes = restored(self.sizes, self.first[2])
        return None

    def _restart(self) -> bool:
        """Begin again, once, on grids that resolve the features along the first guess."""
        if self.planner.read_guess:
            return False
        guess = solve_on(self.model, *self.first, self.settings.tolerance, 0)
        if fitted := self.planner.from_guess(guess):
            self.grids, self.sizes = fitted, self.first[2]
            self.start = replace(self.first[1], prior=None)
        return bool(fitted)

    def _after_failure(self, solution: Solution) -> str | None:
        best, planner, self.probing = self.best or solution, self.planner, False
        if not best.verified and (planner.steady or not best.converged) and self._restart():
            return None
        self.failures += 1
        if best.verified or self.failures == (_MAX_FAILURES if best.converged else 2):
            return f"On a finer mesh: {solution.message}"
        self.grids = planner.after_failure(self.grids, self.start)
        self.start = replace(self.start, prior=None, strayed=not best.converged)
        return None


def _is_better(model: Model, new: Solution, best: Solution, margin: float) -> bool:
    if new.verified and best.verified:
        return model.sense * (new.objective - best.objective) < margin
    return new.verification.worst < best.verification.worst or (
        new.converged and not best.converged
    )
