"""What each part of the hybrid earns: runs at the best known value, with parts left out."""

import argparse
import time
from dataclasses import dataclass
from typing import ClassVar
from unittest import mock

import gpm
import warmstart
from gpm.toolkit import Table
from tests.problems.catalogue import CASES
from warmstart._hybrid import descent, exploration

FEW_OPTIMA = [
    "brachistochrone",
    "bryson_denham",
    "double_integrator",
    "orbit_raising",
    "goddard",
    "escape_spiral",
    "stirred_tank",
    "slew",
    "zermelo",
    "free_flying_robot",
]
MANY_OPTIMA = ["inward_spiral", "weak_inward_spiral", "pendulum", "cart_pole", "forest"]
STUDY_SEARCH = warmstart.GA(population=100, generations=200, patience=None)


@dataclass(frozen=True, kw_only=True)
class Unbred(warmstart.GA):
    """The default search without its breeding: the islands of a first population."""

    name: ClassVar[str] = "unbred"
    islands: int = 8
    generations: int = 1


def whole(problem, seed, seconds):
    return warmstart.solve(problem, seed=seed)


def straight_lines(problem, seed, seconds):
    return gpm.solve(problem, time_limit=max(seconds, 5))


def without_ga(problem, seed, seconds):
    """Everything but the breeding, started anew until it has had the CPU time of the whole."""
    ends, found = time.process_time() + seconds, []
    for restart in range(1000):
        if restart and time.process_time() >= ends:
            break
        try:
            found.append(warmstart.solve(problem, seed=seed + 1000 * restart, search=Unbred()))
        except gpm.SolveError:
            continue
    sense = gpm.toolkit.model_of(problem).sense
    return min(found, key=lambda one: sense * one.objective, default=None)


def ga_alone(encoding):
    """One search, and collocation from its fittest individual: no descent and no other start."""

    def fittest(encoding, genes, **_):
        return descent.undescended(encoding, genes[:1])

    def solve(problem, seed, seconds):
        later = exploration.COSTATE_SEARCH if encoding == "costates" else exploration.LATER_SEARCH
        search = STUDY_SEARCH if encoding == "collocation" else later
        options = {"encoding": encoding, "search": search, "rounds": 1, "candidates": 1}
        with mock.patch.object(exploration, "descend", fittest):
            return warmstart.solve(problem, seed=seed, time_limit=max(2 * seconds, 10), **options)

    return solve


VARIANTS = {
    "whole": whole,
    "straight lines": straight_lines,
    "without the GA": without_ga,
    **{f"GA, {encoding}": ga_alone(encoding) for encoding in exploration.ENCODINGS},
}


def measure(name: str, seeds: int, variants: list[str]) -> dict[str, list[tuple[bool, float]]]:
    """For each variant and seed, whether it reached the best known value, and its CPU time."""
    case, runs = CASES[name], {label: [] for label in variants}
    for seed in range(seeds):
        for label in variants:
            if label == "straight lines" and seed:
                runs[label].append(runs[label][0])
                continue
            allowed = runs["whole"][-1][1] if runs["whole"] else 0.0
            problem, began = case.build(), time.process_time()
            try:
                solution = VARIANTS[label](problem, seed, allowed)
            except (gpm.SolveError, gpm.ProblemError):
                solution = None
            seconds = time.process_time() - began
            runs[label].append((bool(solution and case.reached_by(solution.objective)), seconds))
    return runs


def cell(runs: list[tuple[bool, float]]) -> str:
    hits, seconds = zip(*runs, strict=True)
    return f"{sum(hits)}/{len(hits)} {sum(seconds) / len(hits):4.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=FEW_OPTIMA + MANY_OPTIMA)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--variant", action="append", choices=VARIANTS, help="may repeat")
    arguments = parser.parse_args()
    if unknown := set(arguments.problems) - set(CASES):
        parser.error(f"there is no problem {sorted(unknown)}; expected some of {list(CASES)}")
    variants, found, rows = list(dict.fromkeys(["whole", *(arguments.variant or VARIANTS)])), {}, []
    for name in arguments.problems:
        found[name] = measure(name, max(arguments.seeds, 1), variants)
        rows.append((name, *map(cell, found[name].values())))
        print(*rows[-1], sep=" | ", flush=True)
    for title, names in (("many optima", set(MANY_OPTIMA) & set(found)), ("all", found)):
        if names:
            pooled = ([run for name in names for run in found[name][label]] for label in variants)
            rows.append((title, *map(cell, pooled)))
    print(Table("Runs at the best known value, and mean CPU time", ["", *variants], rows))


if __name__ == "__main__":
    main()
