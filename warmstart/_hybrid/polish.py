"""Polishes a guess by collocation, and stops early when refining it would teach nothing."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

import gpm
from gpm.toolkit import InitialGuess, attempt, model_of
from warmstart._arrays import Progress
from warmstart._hybrid.descent import Candidate
from warmstart._hybrid.outline import Outline
from warmstart._hybrid.revolutions import with_loop_changed

_ITERATIONS = 400
_RIVAL_ITERATIONS = 150  # once there is an optimum to beat
_SHORT_ARC = 1e-4  # of the objective: what a verified solution may yet gain by one more arc
_TIE = 2e-5  # objectives this close, on a mesh far too coarse to tell them apart, are one
_SETTING_UP = 15  # iterations that take as long as building and verifying a mesh
_PROVISIONAL_WORK = 2.5e5
_MOST_COUNTS, _RECOUNTING_WORK = 30, 1.2e6  # for the counts of revolutions tried from one optimum
_CUTS = 2  # the loops that are each cut out before a count of revolutions is taken to be the least
_SUSPECT, _FLIES_AT_ALL = 0.1, 0.3  # flown errors
_OBJECTIVE_DOUBT = 0.3  # of the flown error: how far refinement may still move the objective


@dataclass(eq=False)
class Polished:
    """A solution, the guess that it came from, and the work that it took, alone and with all that
    went before.

    If it is `paused`, its refinement was put off because it trails the best or may soon do so.
    `led_to` is the better optimum that came of changing its count of revolutions.
    """

    solution: gpm.Solution
    guess: gpm.Guess | gpm.Solution
    work: float
    found_after: float
    paused: bool = False
    outline: Outline | None = None
    led_to: Polished | None = None


@dataclass
class Polisher:
    """The settings that `warmstart.solve` hands to collocation, and what collocation has met.

    `optima` holds the distinct solutions that are verified or paused. With `recount`, each new
    leader is tried with other counts of revolutions.
    """

    problem: gpm.Problem
    mesh: gpm.Mesh | Mapping[str, gpm.Mesh] | None = None
    refine: bool = True
    tolerance: float = 1e-6
    max_nodes: int = 5000
    progress: Progress = None
    recount: bool = False
    optima: list[Polished] = field(default_factory=list)
    iterations: int = 0
    work: float = 0.0
    negligible: float = 0.0  # an objective of zero has no size of its own to measure a gap by

    @property
    def best(self) -> Polished | None:
        """The best verified optimum so far."""
        verified = (one for one in self.optima if one.solution.verified)
        return min(verified, key=lambda one: self._cost(one.solution), default=None)

    @property
    def width(self) -> int:
        """The unknowns and limits on one node."""
        return max(p.nx + p.nu + p.user_path_count for p in model_of(self.problem).phases)

    @property
    def leader(self) -> Polished | None:
        """The best optimum so far, whether it is verified or paused."""
        standing = (one for one in self.optima if one.paused or one.solution.verified)
        return min(standing, key=lambda one: self._cost(one.solution), default=None)

    def polish(
        self,
        start: gpm.Guess | gpm.Solution | Candidate,
        iterations: int | None = None,
        persist: float = 0.0,
        provisional: bool = False,
    ) -> Polished:
        """Solve from `start`, or return the known optimum that it is on its way to.

        IPOPT may take `iterations` on each mesh. Until it has done the work `persist`, it goes on
        to finer meshes even if the first ones fail or do not fly. A `provisional` one pauses once
        its refinement grows costly, because a later round may well beat it. If another count
        of revolutions beats the result, that is returned.
        """
        before, work_before = self.leader, self.work
        first = self._polish(start, iterations, persist, provisional)
        if first is before or first is not self.leader or len(tried := self._recounted(first)) == 1:
            return first.led_to or first
        # A leader may owe its place to its coarse mesh, and then the next one takes over.
        while (leader := self.leader) and leader.paused and not provisional:
            self.resume(leader)
        if not (leader := self.leader) or leader not in tried:
            return first
        leader.work = self.work - work_before
        for one in tried[: tried.index(leader)]:
            one.led_to = leader if one.outline else None
        return leader

    def _recounted(self, first: Polished) -> list[Polished]:
        """`first`, and what comes of dropping one revolution after another while that gains, or
        else of adding them. Only the first mesh is needed to tell them apart."""
        tried, best, most_work = [first], first, self.work + _RECOUNTING_WORK
        for change, places in ((-1, _CUTS), (1, 1)):
            while len(tried) <= _MOST_COUNTS and self.work < most_work:
                for guess in self._relooped(best.solution, change, places):
                    tried.append(self._polish(guess, _RIVAL_ITERATIONS, one_mesh=True))
                    if tried[-1] is not best and tried[-1] is self.leader:
                        best = tried[-1]
                        break
                else:
                    break
            if best is not first:
                break
        return tried

    def _relooped(self, solution: gpm.Solution, change: int, most: int) -> list[gpm.Guess]:
        guesses = with_loop_changed(model_of(self.problem), solution, change)
        return list(itertools.islice(guesses, most if self.recount else 0))

    def _polish(
        self,
        start: gpm.Guess | gpm.Solution | Candidate,
        iterations: int | None = None,
        persist: float = 0.0,
        provisional: bool = False,
        one_mesh: bool = False,
    ) -> Polished:
        if self.progress:
            self.progress("polishing a candidate")
        best = self.best
        met: list[gpm.Solution] = []
        guess = start.guess() if isinstance(start, Candidate) else start

        def should_pause(solution: gpm.Solution) -> bool:
            if best and self._trails(solution, best.solution):
                return True
            if not solution.verification.flown_error < _FLIES_AT_ALL:
                return False
            costly = provisional and self.work - before > _PROVISIONAL_WORK
            return costly or one_mesh or (len(met) == 1 and bool(self._relooped(solution, 1, 1)))

        def give_up(solution: gpm.Solution) -> bool:
            met.append(solution)
            if self._heading_for(solution) or should_pause(solution):
                return True
            if one_mesh or (provisional and self.work - before > 2 * _PROVISIONAL_WORK):
                return True
            return self.work - before > persist and _hopeless(met, 5 if best else 20)

        limit = iterations or (_RIVAL_ITERATIONS if best else _ITERATIONS)
        before = self.work
        solution = self._attempt(guess, self.mesh, limit, give_up)
        last = met[-1] if met else solution
        if known := self._heading_for(last):
            return known
        flies = last.verification.flown_error < _FLIES_AT_ALL
        paused = self.refine and flies and not solution.verified and should_pause(last)
        return self._noted(last if paused else solution, guess, before, paused)

    def polish_in_full(self, guess: gpm.Guess, iterations: int) -> Polished:
        """Solve just as `gpm.solve` does, whatever is known already."""
        before = self.work
        solution = self._attempt(guess, self.mesh, iterations, None)
        return self._noted(solution, guess, before, paused=False)

    def _noted(
        self, solution: gpm.Solution, guess: gpm.Guess | gpm.Solution, began: float, paused: bool
    ) -> Polished:
        result = Polished(solution, guess, self.work - began, self.work, paused)
        if paused or solution.verified:
            completed = InitialGuess(model_of(self.problem), solution)
            result.outline = Outline.of_guess(model_of(self.problem), completed)
            self.negligible = self.negligible or 1e-3 * completed.sizes.objective
            self.optima.append(result)
        return result

    def resume(self, result: Polished) -> None:
        """Refine a paused solution. A runner-up may not take many more nodes than the best."""
        best, before, met = self.best, self.work, []
        most = np.inf if best is None or result is self.leader else 3 * best.solution.total_nodes
        suspect = len(self.optima) > 1 and result.solution.verification.flown_error > _SUSPECT

        def give_up(solution: gpm.Solution) -> bool:
            met.append(solution)
            exposed = suspect and not solution.converged
            return exposed or solution.total_nodes > most or _hopeless(met, 20)

        result.paused = False
        result.solution = self._attempt(result.solution, None, _ITERATIONS, give_up)
        result.work, result.found_after = result.work + self.work - before, self.work

    def optimum_like(self, candidate: Candidate) -> Polished | None:
        """The known optimum whose trajectory `candidate` already follows."""
        twins = (o for o in self.optima if o.outline and o.outline.is_twin_of(candidate.outline))
        return next((one.led_to or one for one in twins), None)

    def _attempt(
        self, guess: gpm.Guess | gpm.Solution, mesh: gpm.Mesh | Mapping[str, gpm.Mesh] | None,
        iterations: int, give_up: Callable[[gpm.Solution], bool] | None,
    ) -> gpm.Solution:  # fmt: skip
        width = self.width

        def counted(solution: gpm.Solution) -> bool:
            self.work += (solution.iterations + _SETTING_UP) * solution.total_nodes * width
            return give_up is not None and give_up(solution)

        solution = attempt(
            self.problem,
            guess,
            mesh,
            refine=self.refine,
            tolerance=self.tolerance,
            max_nodes=self.max_nodes,
            max_iterations=iterations,
            progress=self.progress,
            give_up=counted if give_up else None,
        )
        if not (self.refine and give_up):
            self.work += (solution.iterations + _SETTING_UP) * solution.total_nodes * width
        self.iterations += solution.iterations
        return solution

    def _cost(self, solution: gpm.Solution) -> float:
        return model_of(self.problem).sense * solution.objective

    def _lead(self, known: gpm.Solution, new: gpm.Solution) -> float:
        """By what share `known` is better than `new`."""
        size = max(abs(known.objective), self.negligible)
        return (self._cost(new) - self._cost(known)) / size

    def _trails(self, solution: gpm.Solution, best: gpm.Solution) -> bool:
        """Whether `solution` is worse than `best` by more than refinement is likely to mend."""
        doubt = _OBJECTIVE_DOUBT * min(solution.verification.worst, 0.1)
        if solution.verification.flown_error > _FLIES_AT_ALL:
            doubt = 0.0  # what does not fly flatters its objective
        return solution.converged and self._lead(best, solution) > doubt + _SHORT_ARC

    def _heading_for(self, solution: gpm.Solution) -> Polished | None:
        if not self.optima or not solution.converged:
            return None
        model = model_of(self.problem)
        outline = Outline.of_guess(model, InitialGuess(model, solution))
        for known in self.optima:
            gap = abs(self._lead(known.solution, solution))
            error = max(solution.verification.flown_error, known.solution.verification.flown_error)
            assert known.outline
            # Mirror images tie, and last equally long.
            blurred = error > self.tolerance and outline.lasts_as_long_as(known.outline)
            if gap < (min(_TIE, error / 100) if blurred else self.tolerance):
                return known
            if gap < np.clip(error, 1e-5, 1e-2) and outline.is_twin_of(known.outline):
                return known
        return None


def _hopeless(met: list[gpm.Solution], growth: int) -> bool:
    """Whether the first mesh failed, three running did not fly at all, or `growth` times the
    nodes have done no good."""
    lost = [one.verification.flown_error > _FLIES_AT_ALL for one in met[-3:]]
    stuck = met[-1].converged and any(
        met[-1].total_nodes > growth * one.total_nodes
        and met[-1].verification.worst > one.verification.worst / 4
        for one in met
    )
    return not met[0].converged or sum(lost) == 3 or stuck
