"""A short descent from a candidate, still flying it.

A search finds the basin but leaves its controls rough and its duration off. Collocation repairs
that slowly, and may cheat on the way; a flown trajectory cannot. So each candidate first takes
some damped Gauss-Newton steps on a quadratic penalty, a whole batch of trial steps at a time.
"""

from __future__ import annotations

import numpy as np

from warmstart._arrays import Array
from warmstart._encoding import Encoding

_PENALTIES = ((30.0, 15), (1e3, 6))  # each with its most steps
_NUDGE = 1e-4
_DAMPINGS = 4.0 ** np.arange(-3, 3)
_STALL = 3e-4


def descend(encoding: Encoding, genes: Array) -> Array:
    """Genes of a better trajectory nearby, or `genes` if there is none."""
    damping, encoding = 1.0, encoding.sized_like(genes)
    with np.errstate(all="ignore"):
        for penalty, steps in _PENALTIES:
            for _ in range(steps):
                genes, damping, gain = _step(encoding, genes, penalty, damping)
                if not gain > _STALL:
                    break
    return genes


def _measure(encoding: Encoding, genes: Array) -> tuple[Array, Array]:
    cost, misses = encoding.measure(genes)
    return np.arcsinh(3 * cost), misses  # a cost far beyond its size counts by its logarithm


def _step(
    encoding: Encoding, genes: Array, penalty: float, damping: float
) -> tuple[Array, float, float]:
    """The new genes, the damping that found them, and the gain in merit."""
    nudges = np.where(genes > 0.5, -_NUDGE, _NUDGE)
    cost, misses = _measure(encoding, np.vstack([genes, genes + np.diag(nudges)]))
    merit = cost[0] + penalty / 2 * misses[0] @ misses[0]
    active = misses[0] != 0
    slopes = np.nan_to_num(
        (misses[1:, active] - misses[0, active]) / nudges[:, None], posinf=0, neginf=0
    )
    gradient = np.nan_to_num((cost[1:] - cost[0]) / nudges) + penalty * slopes @ misses[0, active]
    if not np.isfinite(merit + gradient.sum() + slopes.sum() ** 2):
        return genes, damping, 0.0
    held = ~encoding.periodic & np.where(gradient > 0, genes <= 0, genes >= 1)
    # A control's node counts for its share of the phase, as in the gradient of a functional.
    stretch = ~held / np.sqrt(encoding.shares)
    curvatures, axes = np.linalg.eigh(penalty * (slopes @ slopes.T) * np.outer(stretch, stretch))
    dampings = damping * _DAMPINGS
    moves = (stretch * gradient) @ axes / (np.maximum(curvatures, 0) + dampings[:, None]) @ axes.T
    trials = genes - moves * stretch
    trials = np.where(encoding.periodic, trials % 1, np.clip(trials, 0, 1))
    cost, misses = _measure(encoding, trials)
    merits = np.nan_to_num(cost + penalty / 2 * (misses**2).sum(axis=1), nan=np.inf)
    best = merits.argmin()
    if merits[best] >= merit:
        return genes, 16 * dampings[-1], np.inf if damping < 1e4 else 0.0
    return trials[best], dampings[best], merit - merits[best]
