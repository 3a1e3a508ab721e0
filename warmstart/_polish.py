"""Polishes guesses by collocation, and keeps the distinct optima that verify."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

import gpm
from gpm.toolkit import attempt, model_of

_ITERATIONS = 400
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
        """Solve from `guess`. With `persist`, try a finer mesh even if the first one fails."""
        met: list[gpm.Solution] = []

        def give_up(solution: gpm.Solution) -> bool:
            met.append(solution)
            return bool(self._match(solution)) or not (persist or met[0].converged)

        solution = attempt(
            self.problem,
            guess,
            self.mesh,
            refine=self.refine,
            tolerance=self.tolerance,
            max_nodes=self.max_nodes,
            max_iterations=_ITERATIONS,
            progress=self.progress,
            give_up=give_up,
        )
        self.iterations += solution.iterations
        if isinstance(guess, gpm.Solution):
            guess = gpm.Guess(guess.phases, guess.parameters)
        if known := self._match(met[-1] if met else solution):
            known.hits += 1
        else:
            (self.optima if solution.verified else self.failures).append(Optimum(solution, guess))
        # Objectives are compared only once verified: solutions that do not fly have the best ones.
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

    def _match(self, solution: gpm.Solution) -> Optimum | None:
        """The optimum found before that `solution` is, or is on its way to."""
        known = self.optima if solution.converged else []
        return next((one for one in known if _alike(solution, one.solution)), None)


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
