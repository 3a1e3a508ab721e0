"""The global half of the hybrid: rounds of search and descent, each ending in candidates."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

import casadi as ca
import numpy as np

import gpm
from gpm.toolkit import InitialGuess, Model
from warmstart._arrays import Array, Progress
from warmstart._encodings.collocation import Collocation
from warmstart._encodings.costates import Costates, has_steering_law
from warmstart._encodings.encoding import Encoding, Ranges
from warmstart._encodings.shooting import Shooting
from warmstart._hybrid.descent import Candidate, descend, undescended
from warmstart._hybrid.sampling import SAMPLES, initial_sample
from warmstart._searches.ga import GA
from warmstart._searches.minimize import SearchResult, minimize
from warmstart._searches.search import Search
from warmstart._searches.vector import VectorProblem

ENCODINGS = ("shooting", "costates", "collocation")
_PROPAGATED: dict[str, type[Shooting]] = {"shooting": Shooting, "costates": Costates}
# The search only has to find the basins, so it stops as soon as it slows.
FIRST_SEARCH = GA(islands=4, generations=12, patience=5, tolerance=0.03, balance_penalty=False)
LATER_SEARCH = replace(FIRST_SEARCH, population=160, islands=8, generations=40, patience=10)
# Costates are so few that breeding can go a long way with them.
COSTATE_SEARCH = replace(LATER_SEARCH, generations=100, patience=40)
_STEPS = 1500  # per individual and phase, in the first round
_REACH = 5.0
_NEIGHBOURLY = 12.0  # the most that a neighbour's duration differs by
_NEARBY = 2.5  # the factor within which durations are searched about those of a known optimum
_LONGER = 1.1  # than the least time so far; a rough trajectory needs some more than its optimum
# The genes of all the descending individuals together, which set the cost of a descent.
_FIRST_GENES, _LATER_GENES, _NEIGHBOUR_GENES = 300, 800, 500
_WARM = 0.8  # a miss small enough to show the scales of the answer
_TEPID = 1.5  # a miss that shows propagation to be of some use
_HOPELESS = 3.0  # a miss; an encoding that never does better gets fewer turns
_MET = 0.1  # a violation
_USUAL_STEPS = 240
_MOST_SHIFTS = 2  # of the range of durations, in one round
_OVERHEAD = 7  # trajectories that a descent's step needs beside one for each gene


@dataclass(frozen=True)
class Round:
    """One finished search, and where its best individuals descended to."""

    kind: str
    found: SearchResult
    encoding: Encoding
    candidates: list[Candidate]
    evaluations: int


@dataclass
class Explorer:
    """Runs the rounds on `nodes` nodes a phase. A `kind` of encoding is the only one used."""

    model: Model
    kind: str | None = None
    nodes: int = 14
    given: list[InitialGuess] = field(default_factory=list)
    progress: Progress = None
    rounds: list[Round] = field(default_factory=list)
    blew_up: bool = False

    def search(
        self, method: Search | None, number: int, best: gpm.Solution | None,
        rng: np.random.Generator,
    ) -> Round | None:  # fmt: skip
        """Round `number`, with `best` only to set its scales. None if it had nothing to rank."""
        kind = self.kind or self._next_kind(number, best is not None)
        if not self.kind and kind == "costates" and best and self._law_blows_up(best):
            kind = "shooting"
        done = self._search(kind, method, number, best, None, best is None, rng)
        for shifts in range(1, _MOST_SHIFTS + 1):
            if best or not done or not done.encoding.is_cramped(done.candidates[0].genes):
                break
            centre = InitialGuess(self.model, done.candidates[0].guess())
            may_shift = shifts < _MOST_SHIFTS
            if not (again := self._search(kind, method, number, best, centre, may_shift, rng)):
                break
            done = replace(again, evaluations=again.evaluations + done.evaluations)
        self.rounds += [done] if done else []
        return done

    def _search(
        self, kind: str, method: Search | None, number: int, best: gpm.Solution | None,
        centre: InitialGuess | None, may_shift: bool, rng: np.random.Generator,
    ) -> Round | None:  # fmt: skip
        try:
            encoding, joining = self._prepare(kind, number, best, centre, rng)
            size = len(encoding.periodic)
            if not size:
                return None
            encoding.balance(rng)
            cube = np.zeros(size), np.ones(size), encoding.periodic
            space = VectorProblem(encoding.evaluate, *cube, encoding.sample, encoding.niches)
            later = COSTATE_SEARCH if kind == "costates" else LATER_SEARCH
            method = method or (later if number else FIRST_SEARCH)
            found = minimize(space, method, int(rng.integers(2**63)), joining, self.progress)
        except gpm.SolveError:
            self.blew_up = True
            return None
        if isinstance(encoding, Shooting):
            # Where trajectories take few steps, more descents cost little.
            first = _FIRST_GENES * np.clip(_USUAL_STEPS / encoding.max_steps, 1, 3)
            genes = _descending(encoding, found, _LATER_GENES if number else int(first), rng)
            candidates = descend(encoding, genes, thorough=number > 0, until_cramped=may_shift)
        else:
            candidates = undescended(encoding, found.candidates(6))
        return Round(kind, found, encoding, candidates, found.evaluations + SAMPLES)

    def neighbours(
        self, best: gpm.Solution, by_costates: bool, rng: np.random.Generator
    ) -> list[Candidate]:
        """Where `best` descends to once its durations and its steering have been disturbed.

        If it was found `by_costates`, the nodes are unlikely to draw its steering.
        """
        reference, ranges = InitialGuess(self.model, best), Ranges(_REACH, _NEIGHBOURLY)
        found, by_costates = [], by_costates and not self._is_handicapped("costates")
        for kind in ["costates"] if by_costates else self._propagated_kinds():
            if by_costates or self.kind == kind or not (self.kind or self._is_handicapped(kind)):
                encoding = _PROPAGATED[kind](self.model, reference, self.nodes, ranges, 3 * _STEPS)
                centre = encoding.encode_solution(best)
                encoding.economise(centre[None])
                # A law that cannot follow the optimum itself only wastes steps near it.
                if centre.size and (
                    by_costates or kind == "shooting" or _follows(encoding, centre)
                ):
                    encoding.balance(rng)
                    found += descend(encoding, _disturbed(encoding, centre, rng), thorough=True)
        return sorted(found, key=lambda one: self.model.sense * one.objective)

    def nearest(self) -> Candidate | None:
        """The propagated candidate that has missed by least."""
        propagated = (done for done in self.rounds if done.kind in _PROPAGATED)
        met = (one for done in propagated for one in done.candidates)
        return min(met, key=lambda one: one.miss, default=None)

    def has_come_within(self, miss: float) -> bool:
        """Whether any propagated candidate has missed by less than `miss`."""
        nearest = self.nearest()
        return nearest is not None and nearest.miss < miss

    def _law_blows_up(self, best: gpm.Solution) -> bool:
        """Whether the steering law cannot even be flown from the costates of an optimum."""
        reference, ranges = InitialGuess(self.model, best), Ranges(_REACH, _NEARBY)
        encoding = Costates(self.model, reference, self.nodes, ranges, 3 * _STEPS)
        return not np.isfinite(encoding.measure(encoding.encode_solution(best)[None])[0]).all()

    def _propagated_kinds(self) -> list[str]:
        return ["shooting", *["costates"] * has_steering_law(self.model)]

    def _is_handicapped(self, kind: str) -> bool:
        """The steering law knows nothing of path limits, nor of how phases are linked."""
        phases = self.model.phases
        return kind == "costates" and (len(phases) > 1 or any(p.user_path_count for p in phases))

    def _next_kind(self, number: int, solved: bool) -> str:
        """Each in turn, but half of the later rounds go to the one that has come nearest."""
        if number == 0:
            return "shooting"
        kinds = self._propagated_kinds()
        propagated = [one for one in self.rounds if one.kind in kinds]
        if not propagated:
            # The blow-up may have come from one unlucky sample's durations.
            return "collocation" if solved or number % 2 == 0 else "shooting"
        if not solved and number in (2, 7) and not self.has_come_within(_TEPID):
            return "collocation"
        if number > 1 and (number % 2 or (not solved and self.has_come_within(_TEPID))):
            return min(propagated, key=self._merit).kind
        turns = Counter(one.kind for one in self.rounds)
        turns["costates"] += 2 * self._is_handicapped("costates")
        for kind in kinds:
            misses = [one.candidates[0].miss for one in propagated if one.kind == kind]
            turns[kind] += 2 * len(misses) * (min(misses, default=0) > _HOPELESS)
        return min(kinds[::-1], key=turns.__getitem__)

    def _merit(self, done: Round) -> tuple[bool, float]:
        best = done.candidates[0]
        return not best.feasible, self.model.sense * best.objective if best.feasible else best.miss

    def _prepare(
        self, kind: str, number: int, best: gpm.Solution | None, centre: InitialGuess | None,
        rng: np.random.Generator,
    ) -> tuple[Encoding, Array]:  # fmt: skip
        """The round's encoding, and the genes that join its first population.

        Until there is an optimum, later rounds range wider and allow each individual more steps.
        """
        model, joining = self.model, self.given if number == 0 or best is None else []
        steps, reach = _STEPS * 3 ** min(number, 2), _REACH * (1 + number // 2)
        ranges = Ranges(reach, _REACH**2)
        nearest = self.nearest()
        if centre:
            samples = [centre]
        elif best is None and nearest and nearest.miss < _WARM and number % 3 and _is_timed(model):
            samples, ranges = [InitialGuess(model, nearest.guess())], Ranges(_REACH, _NEARBY)
        elif best is None:
            samples = initial_sample(model, self.nodes, steps, rng)
            # Where nothing comes near, sampling favours trajectories too short to go anywhere.
            if samples and nearest and _is_far_shorter(samples[0], nearest):
                samples = [InitialGuess(model, nearest.guess())]
        else:
            samples = [InitialGuess(model, best)]
            if _is_least_time(model):
                ranges = Ranges(_REACH, _NEARBY, _LONGER)
            elif number % 4 in (1, 2):
                ranges = Ranges(_REACH, _NEARBY)
        encoding: Encoding
        if kind == "collocation":
            # A sample's durations are worth having, but not its states if they are unstable.
            times = {
                phase.name: {"time": one.ends[phase.start_at] + [0, one.ends[phase.duration_at]]}
                for one in samples[:1]
                for phase in model.phases
            }
            reference = (self.given or [InitialGuess(model, times)])[0]
            encoding = Collocation(model, reference, self.nodes, ranges)
        elif samples + self.given:
            encoding = _PROPAGATED[kind](
                model, (samples + self.given)[0], self.nodes, ranges, steps
            )
            if best is not None:
                encoding.economise(encoding.encode_solution(best)[None])
            else:
                encoding.economise(np.array([encoding.encode(one) for one in joining + samples]))
                encoding.max_steps *= 1 + number
            joining = (joining + samples * (best is None)) * (kind == "shooting")
        else:
            raise gpm.SolveError("Every individual blew up.")
        rows = [encoding.encode(one) for one in joining]
        return encoding, np.array(rows).reshape(len(rows), len(encoding.periodic))


def _follows(encoding: Encoding, genes: Array) -> bool:
    return bool(np.linalg.norm(encoding.measure(genes[None])[1]) < _TEPID)


def _is_least_time(model: Model) -> bool:
    """Whether the objective is the duration of the only phase, so that no longer one can win."""
    (phase, *others), ends = model.phases, model.ends
    slopes = ca.gradient(model.sense * model.objective.values, ends)
    if others or not slopes.is_constant():
        return False
    own = np.ravel(ca.evalf(slopes)) * ~model.limits.fixed
    return bool(own[phase.duration_at] > 0 and np.count_nonzero(own) == 1)


def _is_far_shorter(sample: InitialGuess, candidate: Candidate) -> bool:
    durations = [phase.duration_at for phase in candidate.encoding.model.phases]
    return bool(_REACH * sample.ends[durations].sum() < candidate.outline.durations.sum())


def _is_timed(model: Model) -> bool:
    return not all(phase.duration.fixed[0] for phase in model.phases)


def _disturbed(encoding: Encoding, centre: Array, rng: np.random.Generator) -> Array:
    """Copies of `centre`, each with other steering and one other duration, as when a spiral or a
    coast gains or loses revolutions. A duration that the objective prices only gets cheaper."""
    model, columns = encoding.model, encoding.durations
    count = max(_NEIGHBOUR_GENES // (len(centre) + _OVERHEAD), 6, 3 * len(columns))
    genes = centre + 0.7 * rng.random((count, 1)) ** 2 * (encoding.sample(rng, count) - centre)
    slopes = model.sense * model.objective.jacobian(encoding.reference.ends)[0]
    genes[:, columns] = centre[columns]
    for place, column in enumerate(columns):
        rows = np.arange(place, count, len(columns))
        shares = (np.arange(len(rows)) + rng.random(len(rows))) / len(rows)
        if slope := slopes[encoding.free[column]]:
            genes[rows, column] -= np.sign(slope) * 0.15 * shares**2
        else:
            genes[rows, column] += shares - 0.6
    return np.clip(genes, 0, 1)


def _descending(
    encoding: Encoding, found: SearchResult, most_genes: int, rng: np.random.Generator
) -> Array:
    """Each island's champion, then other distinct individuals and fresh samples.

    The others are made longer or shorter, because durations tell optima apart: mostly shorter if
    the fittest meets its limits, and mostly longer if not.
    """
    champions = found.champions
    others = max(most_genes // (len(encoding.periodic) + _OVERHEAD) - len(champions), 2)
    seen = found.candidates(others // 3 + 1)[1:]
    genes = np.vstack([seen, encoding.sample(rng, others - len(seen))])
    columns = encoding.durations
    spread = (rng.permutation(others) + rng.random(others))[:, None] / others
    spread -= 0.7 if found.violation < _MET else 0.35
    genes[:, columns] = np.clip(found.best[columns] + 0.7 * spread, 0, 1)
    return np.vstack([champions, genes])
