"""The hybrid method: search on a coarse mesh, polish by collocation, keep what flies."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

import gpm
from gpm.toolkit import Model, Sketch, accepted, check_settings, model_of
from warmstart._arrays import Array
from warmstart._collocation import Collocation
from warmstart._descent import Candidate, descend
from warmstart._encoding import Encoding
from warmstart._ga import GA
from warmstart._minimize import SearchResult, minimize, search_named
from warmstart._polish import Polisher
from warmstart._scouting import SCOUTS, scout
from warmstart._search import Search, check_choice, check_count
from warmstart._shooting import Shooting
from warmstart._vector import VectorProblem

_ENCODINGS = ("shooting", "collocation")
_STEPS = 1500  # per individual and phase, in the first round
_REACH = 5.0
_DESCENT_GENES = 400  # of all the descending candidates together, which sets their cost
# The search only has to find the basin, so it stops as soon as it slows.
_BASIN_SEARCH = GA(patience=8, tolerance=0.03)


class _NothingToSearch(Exception):
    """The problem has no control and no free end to choose."""


@dataclass(frozen=True)
class _Round:
    """One finished search."""

    encoding: Encoding
    result: SearchResult


def solve(
    problem: gpm.Problem,
    *,
    seed: int = 0,
    guess: gpm.Guess | gpm.Solution | Mapping[str, Any] | None = None,
    search: Search | str | None = None,
    encoding: Literal["shooting", "collocation"] | None = None,
    search_nodes: int = 14,
    candidates: int = 3,
    rounds: int = 3,
    mesh: gpm.Mesh | Mapping[str, gpm.Mesh] | None = None,
    refine: bool | None = None,
    tolerance: float = 1e-6,
    max_nodes: int = 5000,
    progress: Callable[[str], None] | None = None,
) -> gpm.Solution:
    """Solve `problem` from no guess, and return the best solution that verifies.

    A global `search` runs on `search_nodes` nodes per phase. Its `candidates` best distinct
    individuals are polished by `gpm.solve`, which `mesh`, `refine`, `tolerance` and `max_nodes`
    go to; if they disagree, up to as many again. A `guess`, whole or partial, joins the search
    and is polished too. If nothing verifies, the search is repeated, `rounds` times in all.

    `encoding` chooses the genes: "shooting" (controls and times) or "collocation" (states too).
    Left out, shooting comes first, and straight lines and collocation are the fall-backs.
    One `seed` gives one result. Raises `gpm.SolveError`, with the best attempt, on failure.
    """
    began = time.perf_counter()
    check_settings(problem, mesh, tolerance, max_nodes)
    check_count("seed", seed, 0)
    check_count("search_nodes", search_nodes, 2, 200)
    check_count("candidates", candidates, 1, 100)
    check_count("rounds", rounds, 1, 100)
    if encoding is not None:
        check_choice("encoding", encoding, _ENCODINGS)
    model, method = model_of(problem), _BASIN_SEARCH if search is None else search_named(search)
    if isinstance(guess, Mapping):
        guess = gpm.Guess(guess)
    given = [] if guess is None else [Sketch(model, guess)]
    refine = mesh is None if refine is None else refine
    polisher = Polisher(problem, mesh, refine, tolerance, max_nodes, progress)
    searches: list[_Round] = []
    notes = []
    if guess is not None:
        polisher.polish(guess)
    for number, entropy in enumerate(np.random.SeedSequence(seed).spawn(rounds)):
        kind = encoding or _ENCODINGS[number % 3 == 2 or (number > 0 and not searches)]
        rng = np.random.default_rng(entropy)
        try:
            searches.append(
                _search(model, kind, number, given, method, search_nodes, rng, progress)
            )
        except _NothingToSearch:
            polisher.polish(gpm.Guess(), persist=True)
            break
        except gpm.SolveError:
            notes = ["Every individual of a search blew up or gave NaN when it was evaluated."]
        else:
            _polish_best(searches[-1], polisher, candidates, rng, persist=number > 0)
        if not polisher.optima and number == 0 and (encoding is None or not polisher.failures):
            polisher.polish(gpm.Guess())
        if polisher.optima and (searches or number > 0):
            break

    best = polisher.optima[0] if polisher.optima else polisher.best_failure()
    solution = replace(
        best.solution,
        iterations=polisher.iterations,
        seconds=time.perf_counter() - began,
        search=_record(searches, method, int(seed), best.guess) if searches else None,
        other_optima=tuple(optimum.solution for optimum in polisher.optima[1:]),
    )
    if not solution.verified:
        if not solution.converged:
            notes += _unmet(searches)
        solution = replace(solution, message=" ".join([solution.message, *notes]))
    return accepted(solution, fixed_mesh=not refine)


def _search(
    model: Model, kind: str, number: int, given: list[Sketch], method: Search, nodes: int,
    rng: np.random.Generator, progress: Callable[[str], None] | None,
) -> _Round:  # fmt: skip
    """Later rounds range wider, and allow each individual more steps."""
    steps, reach = _STEPS * 3 ** min(number, 2), _REACH * (number + 1)
    scouts = scout(model, nodes, steps, rng)
    encoding: Encoding
    if kind == "shooting":
        if not scouts + given:
            raise gpm.SolveError("Every scout blew up.")
        encoding = Shooting(model, (scouts + given)[0], nodes, reach, steps)
    else:
        # A scout's durations are worth having; its states, if the dynamics are unstable, are not.
        times = {
            phase.name: {"time": one.ends[phase.start_at] + [0, one.ends[phase.duration_at]]}
            for one in scouts[:1]
            for phase in model.phases
        }
        encoding, scouts = (
            Collocation(model, (given or [Sketch(model, times)])[0], nodes, reach),
            [],
        )
    size = len(encoding.periodic)
    if not size:
        raise _NothingToSearch
    space = VectorProblem(
        encoding.evaluate, np.zeros(size), np.ones(size), encoding.periodic, encoding.sample
    )
    start = np.array([encoding.encode(one) for one in given + scouts]).reshape(
        len(given + scouts), size
    )
    if isinstance(encoding, Shooting) and number == 0:
        encoding.economise(start)
    seed = int(rng.integers(2**63))
    return _Round(encoding, minimize(space, method, seed=seed, start=start, progress=progress))


def _polish_best(
    search: _Round, polisher: Polisher, count: int, rng: np.random.Generator, persist: bool
) -> None:
    """Polish `count` candidates: fewer if most descents agree, more if no two do."""
    encoding = search.encoding
    if isinstance(encoding, Shooting):
        found = descend(encoding, _starts(search, count, rng))
    else:
        found = [Candidate(genes, True) for genes in search.result.candidates(2 * count)]
    polished = 0
    for candidate in found[: 2 * count]:
        if not candidate.feasible and polisher.beats(encoding.objective(candidate.genes)):
            continue
        hits = polisher.optima[0].hits if polisher.optima else 0
        if (polished >= count and hits != 1) or (polished > 1 and hits > 2 * count):
            break
        polisher.polish(encoding.guess(candidate.genes), persist and not polished, candidate.hits)
        polished += 1


def _starts(search: _Round, count: int, rng: np.random.Generator) -> Array:
    """The search's best candidates, then others and fresh samples made longer or shorter.

    A search drifts to short flights, which cannot miss by much, and durations tell optima apart.
    """
    encoding = search.encoding
    total = int(np.clip(_DESCENT_GENES // len(encoding.periodic), count + 1, 4 * count))
    kept = min(count, total // 2)
    best = search.result.candidates((total + kept) // 2)
    genes = np.vstack([best, encoding.sample(rng, total - len(best))])
    varied, columns = total - kept, encoding.durations
    reach = 0.7 * ((rng.permutation(varied) + rng.random(varied)) / varied)[:, None] ** 2
    goals = np.arange(varied)[:, None] % 3 != 2
    genes[kept:, columns] += reach * (goals - genes[kept:, columns])
    return genes


def _record(
    searches: list[_Round], method: Search, seed: int, guess: gpm.Guess
) -> gpm.SearchRecord:
    encoding, result = searches[-1].encoding, searches[-1].result
    return gpm.SearchRecord(
        method=method.name,
        seed=seed,
        history=np.asarray(result.history),
        evaluations=sum(one.result.evaluations + SCOUTS for one in searches),
        seconds=sum(one.result.seconds for one in searches),
        objective=encoding.objective(result.best),
        violation=result.violation,
        guess=guess,
    )


def _unmet(searches: list[_Round]) -> list[str]:
    """What the best flown individual could not meet, which is plainer than IPOPT's defects."""
    flown = [one for one in searches if isinstance(one.encoding, Shooting)]
    breach = flown[-1].encoding.worst_miss(flown[-1].result.best) if flown else ""
    return [f"The search's best flight could not meet {breach}."] if breach else []
