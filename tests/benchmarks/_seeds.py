"""Runs one solve over many seeds."""

import argparse
import time

import numpy as np

import gpm


def seed_count(description: str, default: int) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=default)
    return max(parser.parse_args().seeds, 1)


def over_seeds(solve, seeds: int) -> tuple[list, float]:
    """What ``solve(seed)`` gave where it did not fail, and the median CPU time of a call."""
    results, seconds = [], []
    for seed in range(seeds):
        began = time.process_time()
        try:
            results.append(solve(seed))
        except gpm.SolveError as error:
            print(f"seed {seed}: {error}", flush=True)
        seconds.append(time.process_time() - began)
    return results, float(np.median(seconds))
