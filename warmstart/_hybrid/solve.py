"""The hybrid method: search on a coarse mesh, polish by collocation, keep what flies."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

import gpm
from gpm.toolkit import (
    InitialGuess,
    accepted,
    check_settings,
    model_of,
    shown_progress,
    within_time,
)
from warmstart._encodings.costates import has_steering_law
from warmstart._engine.optimize import Outcome, optimize
from warmstart._hybrid.exploration import ENCODINGS, Explorer
from warmstart._hybrid.polish import Polished, Polisher
from warmstart._hybrid.strategy import MOST_ROUNDS, Hybrid, Start
from warmstart._searches.minimize import search_named
from warmstart._searches.search import Search, check_choice, check_count


def solve(
    problem: gpm.Problem,
    *,
    seed: int = 0,
    guess: gpm.Guess | gpm.Solution | Mapping[str, Any] | None = None,
    search: Search | str | None = None,
    encoding: Literal["shooting", "costates", "collocation"] | None = None,
    search_nodes: int = 14,
    candidates: int = 3,
    rounds: int = MOST_ROUNDS,
    straight_lines: bool | None = None,
    mesh: gpm.Mesh | Mapping[str, gpm.Mesh] | None = None,
    refine: bool | None = None,
    tolerance: float = 1e-6,
    max_nodes: int = 5000,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> gpm.Solution:
    """Solve `problem` from no guess, and return the best solution that verifies.

    Each round runs a global `search` on `search_nodes` nodes per phase. At most `candidates` of its
    distinct individuals are polished by `gpm.solve`, which `mesh`, `refine`, `tolerance` and
    `max_nodes` go to. Among many optima, one that only leads to a known optimum is not counted.
    If the first round's starts disagree, rounds go on until they agree, until there have been
    `rounds`, or until a budget of work is spent. A `guess`, whole or partial, is polished first
    and joins the search.

    `encoding` chooses the genes: "shooting" (controls and times), "costates" (initial costates
    and times) or "collocation" (states too). Left out, the rounds take turns with them, and
    `gpm.solve`'s own start is polished too, within a share of the work. ``straight_lines=True``
    gives that start all that `gpm.solve` gives it, and False leaves it out.

    One `seed` gives one result. Raises `gpm.SolveError`, with the best attempt, on failure.
    After `time_limit` seconds it returns the best verified answer so far, or raises. Ctrl-C raises
    `gpm.Interrupted`, whose ``best`` is that answer.
    """
    began = time.perf_counter()
    check_settings(problem, mesh, tolerance, max_nodes)
    check_count("seed", seed, 0)
    check_count("search_nodes", search_nodes, 2, 200)
    check_count("candidates", candidates, 1, 100)
    check_count("rounds", rounds, 1, 100)
    if encoding is not None:
        check_choice("encoding", encoding, ENCODINGS)
    given = gpm.Guess(guess) if isinstance(guess, Mapping) else guess
    refine = mesh is None if refine is None else refine
    model = model_of(problem)
    if encoding == "costates" and not has_steering_law(model):
        raise gpm.ProblemError(
            f"encoding is 'costates', but the minimum principle gives no simple law for the "
            f"controls of '{model.name}'. Leave out encoding, or use 'shooting'."
        )
    lines = encoding is None if straight_lines is None else bool(straight_lines)
    joining = [] if given is None else [InitialGuess(model, given)]

    def work() -> gpm.Solution:
        with shown_progress(progress) as shown:
            explorer = Explorer(model, encoding, search_nodes, joining, shown)
            polisher = Polisher(problem, mesh, refine, tolerance, max_nodes, shown, rounds > 1)
            hybrid = Hybrid(explorer, polisher, candidates, rounds, lines, bool(straight_lines))
            starts = [] if given is None else [Start(given)]
            outcome = optimize(
                hybrid, seed=seed, search=search, starts=starts, max_optima=max(candidates, 2),
                progress=shown,
            )  # fmt: skip
        solution = _solution(hybrid, outcome, search_named(search).name, int(seed))
        return replace(solution, seconds=time.perf_counter() - began)

    return accepted(within_time(time_limit, work), fixed_mesh=not refine)


def _solution(hybrid: Hybrid, outcome: Outcome[Polished], method: str, seed: int) -> gpm.Solution:
    """The best optimum, or else the best attempt, with the record of its search."""
    best = outcome.best or outcome.best_failure
    if best is None:
        name = hybrid.explorer.model.name
        raise gpm.SolveError(f"No attempt at '{name}' was finished. {outcome.termination}")
    notes = [] if outcome.verified else _notes(hybrid, best.solution, outcome.termination)
    return replace(
        best.solution,
        message=" ".join([best.solution.message, *notes]),
        iterations=hybrid.polisher.iterations,
        search=_record(hybrid, outcome, method, seed, best.guess),
        other_optima=tuple(optimum.candidate.solution for optimum in outcome.optima[1:]),
        termination=outcome.termination,
    )


def _record(
    hybrid: Hybrid, outcome: Outcome[Polished], method: str, seed: int,
    guess: gpm.Guess | gpm.Solution,
) -> gpm.SearchRecord | None:  # fmt: skip
    searched = [one for one in outcome.proposals if one.evaluations]
    if not searched:
        return None
    return gpm.SearchRecord(
        method=method,
        seed=seed,
        history=searched[-1].history,
        evaluations=sum(one.evaluations for one in searched),
        seconds=sum(one.found.seconds for one in hybrid.explorer.rounds),
        objective=searched[-1].objective,
        violation=searched[-1].violation,
        guess=gpm.Guess(guess.phases, guess.parameters),
    )


def _notes(hybrid: Hybrid, attempt: gpm.Solution, termination: gpm.Termination) -> list[str]:
    """What the search adds to the reason for a failure. It is plainer than IPOPT's defects."""
    notes = []
    if hybrid.explorer.blew_up:
        notes.append("Every individual of a search blew up or gave NaN when it was evaluated.")
    nearest = hybrid.explorer.nearest()
    if nearest and not attempt.converged and (breach := nearest.encoding.worst_miss(nearest.genes)):
        notes.append(f"The search's best trajectory could not meet {breach}.")
    if termination.reason in ("time limit", "interrupted"):
        notes.append(str(termination))
    return notes
