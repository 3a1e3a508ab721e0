"""The share of seeds that reach the escape spiral's verified optimum, from each kind of start."""

import numpy as np

import gpm
import missions
import warmstart
from tests.benchmarks._seeds import over_seeds, seed_count
from tests.known_answers import example
from tests.missions.known_transfers import EARTH_MARS

# One try for each seed, on the study's 100 nodes and then refined, with no fall-back.
MESH = {"mesh": gpm.Mesh(10, 10, graded=True), "refine": True, "max_nodes": 600}
STUDY_SEARCH = warmstart.GA(population=100, generations=200, patience=None)


def straight_line(seed: int) -> gpm.Solution:
    """States go straight between their stated ends. The seed draws the duration, 10 to 100 days."""
    days = 10 ** np.random.default_rng(seed).uniform(1, 2)
    guess = {"spiral": {"time": [0, days * 86_400]}}
    return gpm.solve(example("escape_spiral"), guess, max_iterations=400, **MESH)


def searched(**options):
    return lambda seed: warmstart.solve(
        example("escape_spiral"), seed=seed, rounds=1, **options, **MESH
    )


STARTS = {
    "straight line": straight_line,
    "published encoding": searched(encoding="collocation", search=STUDY_SEARCH),
    "default encoding": searched(encoding="shooting"),
}

if __name__ == "__main__":
    seeds, (days, margin), rows = seed_count(__doc__, 20), EARTH_MARS["sequential_escape_days"], []
    for label, solve in STARTS.items():
        found, seconds = over_seeds(solve, seeds)
        best = [one.iterations for one in found if abs(one.objective - days) <= margin]
        iterations = int(np.median(best)) if best else None
        rows.append((label, f"{len(best)}/{seeds}", iterations, seconds))
    header = ("start", "reached", "IPOPT iterations", "CPU (s)")
    print(missions.Table("Escape spiral; medians", header, rows, ("", "", "d", ".1f")))
