"""How time and memory grow with ten times the segments."""

import statistics
import sys
from pathlib import Path

from missions import Table
from tests.benchmarks.peers.work import control
from tests.benchmarks.peers.worker import Worker

SEGMENTS, NODES = (40, 400, 4000), 8


def scaling_table(repeats: int) -> Table:
    """Each mesh in a new process. Memory is the rise of its peak after one small solve."""
    rows, before = [], None
    for segments in SEGMENTS:
        work = control("escape_spiral", segments, NODES)
        with Worker(Path(sys.executable), "with_gpm.iterations") as worker:
            idle = worker(*control("brachistochrone", 2, 4).arguments).memory
            runs = 1 + (repeats if segments < SEGMENTS[-1] else min(repeats, 2))
            first, *calls = (worker(*work.arguments) for _ in range(runs))
        objective, iterations = first.answer
        seconds = statistics.median(call.seconds for call in calls)
        now = 1e3 * seconds / iterations, (first.memory - idle) / 2**20
        growth = [a / b if b else None for a, b in zip(now, before or (0, 0), strict=True)]
        rows.append(
            (
                segments,
                seconds,
                iterations,
                now[0],
                growth[0],
                now[1],
                growth[1],
                work.error(objective),
            )
        )
        before = now
    return Table(
        f"scaling: the escape spiral on segments of {NODES} nodes. Target: each growth at most 12",
        ("segments", "s", "iterations", "ms each", "growth", "MB", "growth", "error"),
        rows,
        ("", ".3f", "", ".1f", ".1f", ".0f", ".1f", ".0e"),
    )
