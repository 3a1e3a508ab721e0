"""The bookkeeping that every search shares."""

from __future__ import annotations

import numpy as np

from gpm import ProblemError, SolveError
from warmstart._archive import Archive
from warmstart._arrays import Array, Progress
from warmstart._cube import Cube
from warmstart._vector import VectorProblem, read_genes, scores

_MOST_FAILURES = 1000
_REPORT_EVERY = 10


class Run:
    """One seeded run: its random numbers, evaluations, best point and history."""

    def __init__(
        self, problem: VectorProblem, penalty: float, seed: int, start: Array, progress: Progress
    ) -> None:
        self._problem, self._penalty, self._progress = problem, penalty, progress
        self.rng = np.random.default_rng(seed)
        self.cube = Cube(problem)
        self.archive = Archive(self.cube)
        self.start = self.cube.points(start)
        self.evaluations = 0
        self.history: list[float] = []
        self._medians: list[float] = []
        self.best = np.zeros(self.cube.size)
        self.objective = self.violation = self.fitness = np.inf

    def scores(self, points: Array) -> tuple[Array, Array]:
        """Evaluate and record `points`; return their objectives and violations."""
        objective, violation = scores(self._problem, self.cube.genes(points))
        fitness = penalised(objective, violation, self._penalty)
        self.evaluations += len(points)
        self.archive.add(points, fitness)
        best = np.argmin(fitness)
        if fitness[best] < self.fitness:
            self.best, self.fitness = points[best].copy(), float(fitness[best])
            self.objective, self.violation = float(objective[best]), float(violation[best])
        return objective, violation

    def evaluate(self, points: Array) -> Array:
        """Evaluate and record `points`; return their fitness."""
        return penalised(*self.scores(points), self._penalty)

    def first_scores(self, count: int) -> tuple[Array, Array, Array]:
        """A first population of `count`, the caller's start among it, with its `scores`."""
        while self.evaluations < _MOST_FAILURES:
            drawn = self._draw(count)
            points = np.vstack([self.start, drawn[len(self.start) :]])
            objective, violation = self.scores(points)
            if np.isfinite(self.fitness):
                self.archive.set_scale(drawn)
                fitness = penalised(objective, violation, self._penalty)
                kept = np.sort(np.argsort(fitness, kind="stable")[:count])
                self.end_generation(fitness[kept])
                return points[kept], objective[kept], violation[kept]
        raise SolveError(
            f"All {self.evaluations} individuals tried blew up: none has a finite objective and "
            "violation. Narrow the bounds, or give a start that can be evaluated."
        )

    def first_population(self, count: int) -> tuple[Array, Array]:
        """A first population of `count`, the caller's start among it, with its fitness."""
        points, objective, violation = self.first_scores(count)
        return points, penalised(objective, violation, self._penalty)

    def end_generation(self, fitness: Array | None = None) -> None:
        """Note the best so far, and how the population with this `fitness` stands."""
        median = self.fitness if fitness is None else np.sort(fitness)[len(fitness) // 2]
        self._medians.append(min([float(median), *self._medians[-1:]]))
        self.history.append(self.fitness)
        if self._progress and len(self.history) % _REPORT_EVERY == 1:
            self._progress(f"search: generation {len(self.history)}, fitness {self.fitness:.6g}")

    def stalled(self, patience: int | None, tolerance: float) -> bool:
        """Whether `patience` generations have improved neither the best nor the median."""
        if patience is None or len(self.history) <= patience:
            return False
        # The gain so far caps the scale, so that a large constant in the objective stops nothing.
        scale = min(abs(self.fitness), self._medians[0] - self.fitness)
        return not any(
            record[-1 - patience] - record[-1] > tolerance * scale
            for record in (self.history, self._medians)
        )

    def _draw(self, count: int) -> Array:
        if self._problem.sample is None:
            return self.rng.random((count, self.cube.size))
        genes = read_genes(self._problem, self._problem.sample(self.rng, count), "The sample")
        if len(genes) != count:
            raise ProblemError(f"sample returned {len(genes)} rows; expected the {count} asked.")
        return self.cube.points(genes)


def penalised(objective: Array, violation: Array, penalty: float) -> Array:
    """The fitness, which a search makes least."""
    with np.errstate(over="ignore"):
        return objective + penalty * violation
