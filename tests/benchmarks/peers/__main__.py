"""Time this project and its peers in turn on the same work. Times are median CPU seconds."""

import argparse
import math
import statistics
from collections.abc import Mapping
from pathlib import Path

from missions import Table
from tests.benchmarks.peers.duel import Score, duel
from tests.benchmarks.peers.environments import DEFAULT_FOLDER
from tests.benchmarks.peers.rows import ROWS, Row
from tests.benchmarks.peers.scaling import scaling_table

COLUMNS = {
    "": "",
    "ours (s)": ".3g",
    "theirs (s)": ".3g",
    "ratio": ".3g",
    "our error": ".0e",
    "their error": ".0e",
    "our first (s)": ".2f",
    "their first (s)": ".2f",
    "settings": "",
}


def report(title: str, row: Row, scores: Mapping[str, tuple[Score, Score]]) -> str:
    """A line for each case, then the verdict. A case counts only if both sides are accurate."""
    lines, ratios, notes = [], [], []
    for case, (ours, theirs) in scores.items():
        ratio = ours.seconds / theirs.seconds
        if not theirs.accurate:
            notes.append(f"{case} is left out, as the peer gave no accurate answer.")
        elif not ours.accurate:
            notes.append(f"{case}: our answer is NOT accurate enough.")
            ratios.append(math.inf)
        else:
            ratios.append(ratio)
        settings = ", ".join(str(side.setting or "-") for side in (ours, theirs))
        errors = ["failed" if math.isnan(side.error) else side.error for side in (ours, theirs)]
        times = ours.seconds, theirs.seconds, ratio
        lines.append((case, *times, *errors, ours.first_run, theirs.first_run, settings))
    if ratios and row.target:
        mean = statistics.geometric_mean(ratios)
        label = "Geometric mean ratio" if len(ratios) > 1 else "Ratio"
        verdict = "met" if mean <= row.target else "NOT met"
        notes.append(f"{label} {mean:.3g}. Target at most {row.target:g}: {verdict}.")
    return "\n".join([str(Table(title, list(COLUMNS), lines, list(COLUMNS.values()))), *notes])


def main() -> None:
    names = [*ROWS, "scaling"]
    cases = sorted({case for row in ROWS.values() for case in row.cases})
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.peers", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--case", action="append", choices=cases, help="only this; may repeat")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--environments", type=Path, default=DEFAULT_FOLDER, help="for the peers")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(names):
        parser.error(f"no row is called {unknown.pop()}; expected any of {', '.join(names)}")
    repeats = max(arguments.repeats, 1)
    for name in arguments.rows or names:
        if name == "scaling":
            print(scaling_table(repeats), end="\n\n", flush=True)
            continue
        row = ROWS[name]
        chosen = [case for case in row.cases if case in (arguments.case or cases)]
        scores = {
            case: duel(
                row.cases[case](),
                row.ours,
                row.theirs,
                row.accuracy,
                repeats,
                arguments.environments,
            )
            for case in chosen
        }
        if scores:
            print(report(f"{name}: {row.title}", row, scores), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
