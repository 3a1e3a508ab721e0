"""Ten optimal-control problems from no guess: known beside computed, over many seeds."""

import missions
import warmstart
from gpm.toolkit import model_of
from tests.benchmarks._seeds import over_seeds, seed_count
from tests.known_answers import KNOWN, example, meets, refly


def row(name: str, seeds: int) -> tuple:
    found, seconds = over_seeds(lambda seed: warmstart.solve(example(name), seed=seed), seeds)
    problem, known = example(name), KNOWN[name]
    sense = model_of(problem).sense
    costs = [sense * one.objective for one in found]
    met = sum(meets(name, one.objective) for one in found)
    better = sum(cost < sense * known.value - known.margin * known.value for cost in costs)
    reflown = max(refly(problem, one) for one in found)
    shares = f"{met}/{seeds}", f"{better}/{seeds}"
    return name, known.value, known.source, sense * max(costs), *shares, reflown, seconds


if __name__ == "__main__":
    seeds = seed_count(__doc__, 10)
    header = ("", "known", "source", "worst computed", "meet", "beat", "reflown gap", "CPU (s)")
    formats = ("", ".9g", "", ".9g", "", "", ".0e", ".1f")
    print(missions.Table("Verified runs", header, [row(name, seeds) for name in KNOWN], formats))
