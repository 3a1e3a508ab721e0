"""The hybrid method as a strategy: a search on a coarse mesh proposes, and collocation polishes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

import gpm
from warmstart._encodings.costates import Costates
from warmstart._engine.strategy import Budget, Proposal, Strategy
from warmstart._hybrid.descent import Candidate
from warmstart._hybrid.exploration import FIRST_SEARCH, Explorer
from warmstart._hybrid.polish import Polished, Polisher
from warmstart._searches.search import Search

MOST_ROUNDS = 10
_FEWEST_HITS, _MAJORITY = 3, 0.5  # of the first round's descents, to settle the matter
_FIRST_GAIN = 0.05  # of the objective: what collocation is taken to gain, until that is known
_FAR_BEHIND = 0.25  # of the objective
_WITHIN_REACH = 0.3  # a miss that collocation can usually mend
_FAITHFUL = 0.01  # of the objective: what collocation may gain on a search that saw the optimum
# Work is counted as IPOPT's iterations times its unknowns. A million take several seconds.
_WORK, _MOST_WORK, _STRAIGHT_LINES_WORK = (2e6, 6e6), 1e7, 2.6e5
_WORK_PER_ANSWER = 8  # times what the best optimum took
_LOCAL_ITERATIONS = 600  # as many as `gpm.solve` allows
_GLANCE_ITERATIONS = 40
_MANY_OPTIMA = 4
_LAST_RESORT = 3  # the round in which straight lines are tried again


@dataclass(frozen=True, eq=False)
class Start:
    """The user's `guess`, or a `candidate` of the round numbered `batch`; with neither, straight
    lines. A neighbour has no batch. `resuming` takes up a leader whose refinement was put off.
    A `glance` at straight lines gives up unless they converge at once. `in_full`, they get all
    that `gpm.solve` gives them."""

    guess: gpm.Guess | gpm.Solution | None = None
    candidate: Candidate | None = None
    batch: int | None = None
    resuming: bool = False
    glance: bool = False
    in_full: bool = False


class Hybrid(Strategy[Start, Polished]):
    """One no-guess solve. Its rounds learn from each other, so they cannot run on an executor.

    The budget follows the evidence. If the first round's starts all lead to one optimum, which
    the search itself had nearly reached, that is the answer. Otherwise rounds go on until they
    agree, and the best optimum's neighbours are tried.
    """

    default_search: Search = FIRST_SEARCH
    defer_verification = True

    def __init__(
        self,
        explorer: Explorer,
        polisher: Polisher,
        candidates: int = 3,
        rounds: int = MOST_ROUNDS,
        straight_lines: bool = False,
        lines_in_full: bool = False,
    ) -> None:
        self.explorer, self.polisher, self.candidates = explorer, polisher, candidates
        self.straight_lines, self.lines_in_full = straight_lines, lines_in_full
        self.budget = Budget(max_rounds=rounds, max_barren_rounds=min(rounds, 8))
        self.maximised, self.tolerance = explorer.model.sense < 0, polisher.tolerance
        self._results: list[tuple[Candidate, Polished]] = []
        self._polishes: Counter[tuple[int | None, int]] = Counter()
        self._guessed: Polished | None = None
        self._lines_done = self._first_mesh_done = False
        self._round, self._neighbourhoods, self._reach = 0, 0, _WITHIN_REACH
        self._rng = np.random.default_rng(0)

    def propose(self, search: Search | None, seed: int, number: int) -> Proposal[Start] | None:
        """One start for each descent. The first round has straight lines too."""
        self._round = number
        self._rng, best = np.random.default_rng(seed), self.polisher.leader
        if self.polisher.best and number > 2 and not self.explorer.has_come_within(_WITHIN_REACH):
            return None
        done = self.explorer.search(search, number, best.solution if best else None, self._rng)
        due = number == 0 or (number == _LAST_RESORT and best is None)
        lines = [Start()] * (due and (self.straight_lines or done is None))
        if number and best and best.paused:
            lines += [*self.neighbours(best), Start(resuming=True)]
        if done is None:
            return Proposal(lines) if lines or self.explorer.blew_up else None
        starts = [Start(None, one, number) for one in done.candidates for _ in range(one.hits)]
        (objective,) = done.encoding.objectives(done.found.best[None])
        effort = done.evaluations, done.found.history
        if number == 0 and self.lines_in_full:
            starts.insert(0, Start(in_full=True))
        elif lines and number == 0:
            # Descents may be far off in their scales, and then take long to polish.
            starts.insert(not self._is_doubtful(done.candidates[0]), Start(glance=True))
        return Proposal(starts + lines, float(objective), done.found.violation, *effort)

    def neighbours(self, best: Polished) -> Iterable[Start]:
        """The descents from disturbed copies of `best` that promise to beat it."""
        if self._unanimous() or self._spent() or self.budget.max_rounds == 1:
            return []
        self._neighbourhoods += 1
        found_by = next((one.encoding for one, its in self._results if its is best), None)
        found = self.explorer.neighbours(best.solution, isinstance(found_by, Costates), self._rng)
        return [Start(None, one) for one in found if one.feasible]

    def polish(self, start: Start, known: Sequence[Polished]) -> Polished | None:
        """Collocation from the start, unless its end is known or it promises nothing."""
        if start.candidate:
            result = self._polish_candidate(start.candidate, start.batch)
        elif start.resuming:
            result = self.polisher.leader
            if result and result.paused:
                self.polisher.resume(result)
            else:
                result = None
        elif start.in_full:
            result = self.polisher.polish_in_full(gpm.Guess(), _LOCAL_ITERATIONS)
            self._lines_done = True
        elif start.glance:
            result = None if self.polisher.leader else self._glance()
        elif start.guess is None:
            result = self._polish_straight_lines()
        else:
            result = self._guessed = self.polisher.polish(start.guess, _LOCAL_ITERATIONS)
        self.objective_scale = self.polisher.negligible
        self.budget = self._budget_for_evidence()
        return result

    def verify(self, candidate: Polished) -> bool:
        """Collocation's verdict. A runner-up is refined only now that it is to be listed."""
        if candidate.paused and self.polisher.best and not self._spent():
            self.polisher.resume(candidate)
        return candidate.solution.verified

    def objective(self, candidate: Polished) -> float:
        """In the user's units."""
        return candidate.solution.objective

    def shortfall(self, failure: Polished) -> float:
        """The worst error, which is infinite if IPOPT did not converge."""
        return failure.solution.verification.worst

    def _glance(self) -> Polished:
        before = self.polisher.iterations
        result = self.polisher.polish(gpm.Guess(), _GLANCE_ITERATIONS)
        self._lines_done = result.outline is not None
        self._first_mesh_done = self.polisher.iterations - before < _GLANCE_ITERATIONS
        return result

    def _polish_straight_lines(self) -> Polished | None:
        """From a hopeless start, IPOPT can take a minute to fail. So it gets a share of the work
        at first, and all that `gpm.solve` gives it if the search finds nothing."""
        if self._lines_done:
            return None
        if self._round or not self.explorer.rounds:
            return self.polisher.polish(gpm.Guess(), _LOCAL_ITERATIONS, persist=np.inf)
        unknowns = self.polisher.width * max(80, 32 * len(self.explorer.model.phases))
        iterations = int(np.clip(_STRAIGHT_LINES_WORK / unknowns, 160, _LOCAL_ITERATIONS))
        if not self._unanimous():
            return self.polisher.polish(gpm.Guess(), iterations, _STRAIGHT_LINES_WORK / 2)
        return None if self._first_mesh_done else self.polisher.polish(gpm.Guess(), iterations)

    def _is_doubtful(self, candidate: Candidate) -> bool:
        """Whether few of the first round's descents came near `candidate` in their objective."""
        if self._round or self.budget.max_rounds == 1:
            return False
        margin = _FAR_BEHIND * abs(candidate.objective)
        return (
            sum(
                one.hits
                for one in self.explorer.rounds[0].candidates
                if one.feasible and abs(one.objective - candidate.objective) <= margin
            )
            < _FEWEST_HITS
        )

    def _polish_candidate(self, candidate: Candidate, batch: int | None) -> Polished | None:
        for earlier, its_result in self._results:
            if candidate is earlier:
                return its_result
        twins = (
            r for one, r in self._results if r.solution.converged and one.is_twin_of(candidate)
        )
        result = next(twins, None) or self.polisher.optimum_like(candidate)
        if result is None:
            turn = batch, self._neighbourhoods * (batch is None)
            if not self._is_worth_polishing(candidate, self._polishes[turn], batch):
                return None
            persist = (
                bool(batch)
                and candidate.feasible
                and not self._polishes[turn]
                and not self.polisher.best
            )
            known = list(self.polisher.optima)
            result = self.polisher.polish(
                candidate,
                persist=np.inf if persist else 0.0,
                provisional=self._is_doubtful(candidate),
            )
            # Among many optima, the next candidate is a cheaper chance than the next round.
            self._polishes[turn] += not (len(known) >= _MANY_OPTIMA and result in known)
            if not candidate.feasible and not result.outline:
                self._reach = min(self._reach, candidate.miss / 2)
        self._results.append((candidate, result))
        return result

    def _is_worth_polishing(self, candidate: Candidate, done: int, batch: int | None) -> bool:
        best = self.polisher.leader
        if self._spent() or done >= self.candidates:
            return False
        if best is None:
            # From far off, collocation is slow and seldom arrives, so other starts go first.
            last_resort = not self.straight_lines or batch in (2, 6)
            return candidate.feasible or candidate.miss < self._reach or (last_resort and not done)
        deficit = self.explorer.model.sense * (candidate.objective - best.solution.objective)
        if not candidate.feasible:
            return candidate.miss < self._reach and deficit < 0 and not self._unanimous()
        if batch == 0 and self._is_contender(candidate, best) and not self._unanimous(_MAJORITY):
            return True
        if batch and not done and self._is_contender(candidate, best) and self._is_lone(best):
            return True  # a second opinion costs less than another round
        return deficit < 2 * self._usual_gain(candidate)

    def _is_lone(self, optimum: Polished) -> bool:
        """Whether fewer than two rounds have reached `optimum`."""
        reached = [one for one, result in self._results if result is optimum]
        rounds = self.explorer.rounds
        return sum(any(one in done.candidates for one in reached) for done in rounds) < 2

    def _usual_gain(self, candidate: Candidate) -> float:
        """How much collocation has changed the objectives of candidates in the same encoding."""
        gains = [
            abs(one.objective - result.solution.objective)
            for one, result in self._results
            if result.outline and one.feasible and type(one.encoding) is type(candidate.encoding)
        ]
        return float(np.median(gains)) if gains else _FIRST_GAIN * abs(candidate.objective)

    def _is_contender(self, candidate: Candidate, best: Polished) -> bool:
        """Descents that end far behind have mostly run out of steps, and show no other basin."""
        return candidate.feasible and self._gap(candidate, best) < _FAR_BEHIND

    def _gap(self, candidate: Candidate, best: Polished) -> float:
        size = max(abs(best.solution.objective), self.polisher.negligible)
        return abs(candidate.objective - best.solution.objective) / size

    def _unanimous(self, share: float = 0.0) -> bool:
        """Whether the first round has shown one optimum only, and `share` of it went there."""
        best, rounds = self.polisher.best, self.explorer.rounds
        # The user's guess is evidence too, and outweighs one worse optimum.
        guessed = best is self._guessed
        if best is None or len(self.polisher.optima) > 1 + guessed or len(rounds) != 1:
            return False
        reached = [
            one for one, result in self._results if result is best and one in rounds[0].candidates
        ]
        contenders = sum(one.hits for one in rounds[0].candidates if self._is_contender(one, best))
        seen = any(one.feasible and self._gap(one, best) < _FAITHFUL for one in reached)
        needed = max(1 if guessed else _FEWEST_HITS, share * contenders)
        return seen and sum(one.hits for one in reached) >= needed

    def _spent(self) -> bool:
        """Whether the work is over its limit, in all or since the best optimum was found."""
        best, work = self.polisher.leader, self.polisher.work
        if best is None or work > _MOST_WORK:
            return work > _MOST_WORK
        allowed = np.clip(_WORK_PER_ANSWER * best.work, *_WORK)
        return bool(work - best.found_after + best.work > allowed)

    def _budget_for_evidence(self) -> Budget:
        """The more distinct optima there are, the more rounds it takes to trust the best."""
        if self._unanimous():
            return replace(self.budget, min_rounds=1, agreeing_rounds=1)
        # On a mesh that is too coarse, nothing will verify however long the search goes on.
        if not self.polisher.refine and any(one.solution.converged for _, one in self._results):
            self.budget = replace(self.budget, max_barren_rounds=2)
        # A search that has never come near the best optimum itself may well overlook a better one.
        blind = not any(
            result is self.polisher.best and one.feasible and self._gap(one, result) < _FAITHFUL
            for one, result in self._results
        )
        least = min(1 + blind + len(self.polisher.optima), 5, self.budget.max_rounds)
        most = max(len(self.explorer.rounds), 1) if self._spent() else self.budget.max_rounds
        return replace(self.budget, min_rounds=least, agreeing_rounds=2, max_rounds=most)
