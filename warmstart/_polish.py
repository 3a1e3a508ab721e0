"""Polishes guesses by collocation, and keeps the distinct optima that verify."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

import gpm
from gpm.toolkit import attempt, model_of

_FIRST_ITERATIONS = 300
_TRUSTED = 0.3  # the flown error up to which a first solve is a better start than its guess
_SAME_PATH = 0.02  # of each state's range


@dataclass
class Optimum:
    """A solution, the guess that it came from, and how many guesses led to it."""

    solution: gpm.Solution
    guess: gpm.Guess
    hits: int = 1


@dataclass
class Polisher:
    """Holds the settings of `warmstart.solve`, and everything found so far."""

    problem: gpm.Problem
    mesh: gpm.Mesh | Mapping[str, gpm.Mesh] | None
    refine: bool
    tolerance: float
    max_nodes: int
    progress: Callable[[str], None] | None
    optima: list[Optimum] = field(default_factory=list)
    failures: list[Optimum] = field(default_factory=list)
    iterations: int = 0

    def polish(self, guess: gpm.Guess | gpm.Solution, persist: bool = False) -> None:
        """Solve from `guess`. With `persist`, try finer meshes even if the first one fails."""
        solution = self._solve(guess, self.mesh, refine=False, max_iterations=_FIRST_ITERATIONS)
        if self.refine and not self._is_known(solution):
            if solution.verification.flown_error < _TRUSTED:
                solution = self._solve(solution, None, refine=True)
            elif solution.converged or persist:
                solution = self._solve(guess, self.mesh, refine=True)
        elif self.refine:
            return
        if isinstance(guess, gpm.Solution):
            guess = gpm.Guess(guess.phases, guess.parameters)
        if not solution.verified:
            self.failures.append(Optimum(solution, guess))
        elif not self._is_known(solution):
            self.optima.append(Optimum(solution, guess))
        # Only now are objectives compared: solutions that do not fly have the best ones.
        sense = model_of(self.problem).sense
        self.optima.sort(key=lambda optimum: sense * optimum.solution.objective)

    def best_failure(self) -> Optimum:
        """The attempt that came nearest to verifying."""
        return min(
            self.failures,
            key=lambda one: (
                not one.solution.converged,
                max(one.solution.verification.flown_error, one.solution.verification.violation),
            ),
        )

    def _solve(
        self,
        guess: gpm.Guess | gpm.Solution,
        mesh: gpm.Mesh | Mapping[str, gpm.Mesh] | None,
        **options: int,
    ) -> gpm.Solution:
        solution = attempt(
            self.problem,
            guess,
            mesh,
            tolerance=self.tolerance,
            max_nodes=self.max_nodes,
            progress=self.progress,
            **options,  # type: ignore[arg-type]
        )
        self.iterations += solution.iterations
        return solution

    def _is_known(self, solution: gpm.Solution) -> bool:
        """Whether `solution` is an optimum found before, which then counts one more hit."""
        for optimum in self.optima:
            if solution.converged and _alike(solution, optimum.solution):
                optimum.hits += 1
                return True
        return False


def _alike(new: gpm.Solution, known: gpm.Solution) -> bool:
    gap = abs(new.objective - known.objective) / max(abs(known.objective), 1e-300)
    if new.verified and gap < known.verification.tolerance:
        return True
    if gap > max(1e-5, min(new.verification.flown_error, 1e-2)):
        return False
    fractions = np.linspace(0, 1, 41)
    for ours, theirs in zip(new.phases.values(), known.phases.values(), strict=True):
        a, b = (phase.at(phase.start + phase.duration * fractions) for phase in (ours, theirs))
        for name in ours.state_names:
            if np.abs(a[name] - b[name]).max() > _SAME_PATH * np.abs(b[name]).max() + 1e-12:
                return False
    return True
