"""The Earth-Mars table over many seeds, and the time and memory of the whole command."""

import resource
import subprocess
import sys
import time

import missions
from tests.benchmarks._seeds import over_seeds, seed_count
from tests.missions.known_transfers import EARTH_MARS, EARTH_MARS_FREE_DAYS


def table(seeds: int) -> missions.Table:
    rows = []
    cases = [({}, EARTH_MARS)]
    cases.append(({"lead_angle_rad": "free"}, {"joint_total_days": (EARTH_MARS_FREE_DAYS, 0.01)}))
    for keys, known in cases:
        results, seconds = over_seeds(lambda s, k=keys: missions.earth_mars(seed=s, **k), seeds)
        for name, (days, margin) in known.items():
            found = [result.figures[name] for result in results]
            hits = sum(abs(value - days) <= margin for value in found)
            label = name + (", lead angle free" if keys else "")
            rows.append((label, days, min(found), max(found), f"{hits}/{seeds}", seconds))
    header = ("", "known", "least", "most", "reached", "CPU (s)")
    return missions.Table("Verified runs", header, rows, ("", ".4f", ".4f", ".4f", "", ".1f"))


def command() -> str:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "missions", "run", "earth-mars"], check=True, capture_output=True
    )
    # Linux counts kilobytes and macOS bytes.
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return f"gpm-missions run earth-mars: {time.perf_counter() - began:.1f} s, {megabytes:.0f} MB"


if __name__ == "__main__":
    print(table(seed_count(__doc__, 20)), end="\n\n", flush=True)
    print(command())
