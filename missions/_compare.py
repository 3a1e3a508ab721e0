"""Comparisons of searches on a scenario."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor

import gpm
import warmstart
from missions._reading import read_value
from missions._registry import find_mission
from missions._scenario import Scenario, Source
from missions._sweep_axes import check_size
from missions._workers import check_workers, workers


def compare(
    scenario: Source,
    searches: Iterable[warmstart.Search | str] | Mapping[str, warmstart.Search] | None = None,
    runs: int = 20,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> warmstart.Comparison:
    """Run each search with `runs` seeds, and compare them before and after the polish.

    By default the searches are those that the mission's study compares, or else all that
    `warmstart` has. `executor` and `jobs` are those of `sweep`.
    """
    base = Scenario.load(scenario)
    mission = find_mission(base.mission)
    if mission.subject is None:
        raise gpm.ProblemError(f"{base.name} has no global search to compare.")
    given = mission.searches if searches is None else searches
    if not isinstance(given, Mapping):
        listed = [given] if isinstance(given, str | warmstart.Search) else list(given)
        given = {_label(listed, at): one for at, one in enumerate(listed)}
    chosen = {label: mission.search(one) for label, one in given.items()}
    count = read_value("runs", int, runs)
    check_size(count * max(len(chosen), 1))
    check_workers(executor, jobs)
    subject = mission.subject(base.parameters)
    with workers(executor, jobs, count * (len(chosen) or 2)) as pool:
        return warmstart.compare(
            subject, chosen or None, runs=count, seed=base.seed, executor=pool, progress=progress
        )


def _label(every: list[warmstart.Search | str], at: int) -> str:
    names = [getattr(one, "name", str(one)) for one in every]
    return names[at] if names.count(names[at]) == 1 else f"{names[at]} {at + 1}"
