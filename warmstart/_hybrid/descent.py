"""A short descent from the search's candidates, still propagating them.

A search finds basins but leaves its controls rough and its durations off. Collocation repairs
that slowly, and may cheat on the way; a flown trajectory cannot. So the candidates first take
some damped Gauss-Newton steps on a quadratic penalty, all in one batch.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

import gpm
from gpm.toolkit import check_time
from warmstart._arrays import Array
from warmstart._encodings.encoding import Encoding
from warmstart._encodings.shooting import Shooting
from warmstart._hybrid.coasts import rewound
from warmstart._hybrid.outline import Outline, twins_among


class _Stage(NamedTuple):
    penalty: float
    steps: int  # at most
    stall: float  # a row stops once a step gains less than this
    timed: bool = True  # whether durations may change
    resized: bool = False  # whether misses are first sized anew, by the best row
    rewinds: bool = False  # whether idle revolutions are first taken out of coasts


# With poor steering a shorter trajectory always misses by less, so the steering is mended first.
_QUICK = (
    _Stage(30.0, 4, 3e-4, timed=False),
    _Stage(30.0, 7, 3e-4, resized=True),
    _Stage(30.0, 8, 3e-4),
    _Stage(1e3, 6, 3e-4, resized=True, rewinds=True),
    _Stage(3e4, 3, 3e-4),
)
_THOROUGH = (
    *(stage._replace(steps=2 * stage.steps, stall=1e-4) for stage in _QUICK[:-1]),
    _Stage(1e3, 120, 2e-5),
    _Stage(3e4, 6, 1e-4),
)
_RANKING = 1e3  # the penalty under which rows are compared
_NUDGE = 1e-6
_DAMPINGS = 4.0 ** np.arange(-3, 3)
_NEAR = 0.05  # a miss within which collocation has little left to repair
_FEWEST = 6  # above this many, each stage drops the worst third


@dataclass(frozen=True, eq=False)
class Candidate:
    """An individual, with the size of all its misses, and how many descents ended on it."""

    encoding: Encoding
    genes: Array
    outline: Outline
    objective: float
    miss: float
    hits: int = 1

    @property
    def feasible(self) -> bool:
        """Whether it nearly meets every limit."""
        return self.miss < _NEAR

    def guess(self) -> gpm.Guess:
        """Its trajectory."""
        return self.encoding.guess(self.genes)

    def is_twin_of(self, other: Candidate) -> bool:
        """Whether the two take the same way."""
        return self.outline.is_twin_of(other.outline)


def undescended(encoding: Encoding, genes: Array) -> list[Candidate]:
    """The rows of `genes` as they are, for an encoding whose misses only collocation can mend."""
    rows = zip(genes, Outline.of_genes(encoding, genes), encoding.objectives(genes), strict=True)
    return [Candidate(encoding, *row, miss=0.0) for row in rows]


def descend(
    shooting: Shooting, genes: Array, thorough: bool = False, until_cramped: bool = False
) -> list[Candidate]:
    """The distinct places that the rows of `genes` descend to, best first.

    A `thorough` descent propagates finely, takes more steps, and bends them to follow the limits.
    One that runs `until_cramped` stops once its best row needs a longer range of durations.
    """
    encoding: Encoding = shooting.refined() if thorough else shooting
    genes, hits, damping = genes.copy(), np.ones(len(genes), dtype=int), np.ones(len(genes))
    with np.errstate(all="ignore"):
        moving = np.flatnonzero(np.isfinite(_merits(*_measure(encoding, genes), 1.0)))
        for stage in _THOROUGH if thorough else _QUICK:
            if stage.rewinds:
                genes = rewound(encoding, genes)
            if stage.resized:
                encoding = encoding.sized_like(genes[0])
            for _ in range(stage.steps):
                check_time()
                if moving.size:
                    step = _step(encoding, genes[moving], damping[moving], stage, thorough)
                    genes[moving], damping[moving], gains = step
                    moving = moving[gains > stage.stall]
            cost, misses = _measure(encoding, genes)
            outlines = Outline.of_genes(encoding, genes)
            kept = _merge_twins(outlines, _merits(cost, misses, _RANKING), hits)
            if stage.timed:
                kept = kept[: max(_FEWEST, 2 * len(kept) // 3)]
            genes, hits, damping = genes[kept], hits[kept], np.minimum(damping[kept], 1e3)
            moving = np.arange(len(genes))
            if until_cramped and stage.timed and encoding.is_cramped(genes[0]):
                break
        sizes = np.nan_to_num(np.linalg.norm(misses[kept], axis=1), nan=np.inf)
        figures = encoding.objectives(genes).tolist(), sizes.tolist(), hits.tolist()
    return list(map(partial(Candidate, encoding), genes, [outlines[row] for row in kept], *figures))


def _merge_twins(outlines: list[Outline], merits: Array, hits: Array) -> list[int]:
    """The rows to keep, best first. Each one's `hits` gains those of its twins."""
    kept: list[int] = []
    twins = twins_among(outlines)
    for row in np.argsort(merits, kind="stable")[: max(np.isfinite(merits).sum(), 1)]:
        if (twin := next((one for one in kept if twins[one, row]), None)) is None:
            kept.append(row)
        else:
            hits[twin] += hits[row]
    return kept


def _measure(encoding: Encoding, genes: Array) -> tuple[Array, Array]:
    """Costs and misses for genes with any leading axes."""
    cost, misses = encoding.measure(genes.reshape(-1, genes.shape[-1]))
    shape = genes.shape[:-1]
    # A cost far beyond its size counts by its logarithm.
    return np.arcsinh(3 * cost).reshape(shape), misses.reshape(*shape, -1)


def _merits(cost: Array, misses: Array, penalty: float) -> Array:
    return np.asarray(np.fmin(cost + penalty / 2 * (misses**2).sum(axis=-1), np.inf))  # no NaN


def _step(
    encoding: Encoding, genes: Array, damping: Array, stage: _Stage, bend: bool
) -> tuple[Array, Array, Array]:
    """For each row: the new genes, the damping that found them, and the gain in merit."""
    penalty = stage.penalty
    nudges = np.where(genes > 0.5, -_NUDGE, _NUDGE)
    probes = genes[:, None] + np.eye(genes.shape[1] + 1, genes.shape[1], -1) * nudges[:, None]
    costs, misses = _measure(encoding, probes)
    cost, miss = costs[:, 0], misses[:, 0]
    active = (miss != 0).any(axis=0)
    residual = _finite(miss[:, active])
    slopes = _finite((misses[:, 1:, active] - residual[:, None]) / nudges[..., None])
    slopes *= residual[:, None] != 0
    gradient = _finite((costs[:, 1:] - cost[:, None]) / nudges)
    gradient += penalty * np.einsum("kgm,km->kg", slopes, residual)

    held = ~encoding.periodic & np.where(gradient > 0, genes <= 0, genes >= 1)
    held[:, [] if stage.timed else encoding.durations] = True
    # A control's node counts for its share of the phase, as in the gradient of a functional.
    stretch = ~held / np.sqrt(encoding.shares)
    axes, gains, bearings = np.linalg.svd(slopes * stretch[..., None], full_matrices=False)
    dampings, pull = damping[:, None, None] * _DAMPINGS[:, None], (stretch * gradient)[:, None]
    curvatures = penalty * gains[:, None] ** 2
    resisted = (pull @ axes * curvatures / (curvatures + dampings)) @ axes.transpose(0, 2, 1)
    trials = _inside(encoding, genes[:, None] - (pull - resisted) / dampings * stretch[:, None])
    trial_costs, trial_misses = _measure(encoding, trials)
    if bend:
        # The limits curve away from a straight step, so step back to them along the same slopes.
        expected = (
            residual[:, None] - pull @ axes / (curvatures + dampings) * gains[:, None] @ bearings
        )
        weights = penalty * gains[:, None] / (curvatures + dampings)
        for _ in range(2):
            last, missed = trials[:, -len(_DAMPINGS) :], trial_misses[:, -len(_DAMPINGS) :]
            surprise = _finite(missed[..., active]) * (residual[:, None] != 0) - expected
            back = (surprise @ bearings.transpose(0, 2, 1) * weights) @ axes.transpose(0, 2, 1)
            more = _inside(encoding, last - back * stretch[:, None])
            trials, trial_costs, trial_misses = (
                np.concatenate(pair, axis=1)
                for pair in zip(
                    (trials, trial_costs, trial_misses),
                    (more, *_measure(encoding, more)),
                    strict=True,
                )
            )
    merits = _merits(trial_costs, trial_misses, penalty)
    # No gain in cost may buy a large miss.
    allowed = np.maximum(np.linalg.norm(miss, axis=1), _NEAR)
    merits[np.linalg.norm(trial_misses, axis=2) > allowed[:, None]] = np.inf
    rows, best = np.arange(len(genes)), merits.argmin(axis=1)
    gain = _merits(cost, miss, penalty) - merits[rows, best]
    better = gain > 0
    return (
        np.where(better[:, None], trials[rows, best], genes),
        np.where(better, dampings[rows, best % len(_DAMPINGS), 0], 16 * dampings[:, -1, 0]),
        np.where(better, gain, np.where(damping < 1e6, np.inf, 0.0)),
    )


def _inside(encoding: Encoding, genes: Array) -> Array:
    return np.where(encoding.periodic, genes % 1, np.clip(genes, 0, 1))


def _finite(values: Array) -> Array:
    return np.where(np.abs(values) < 1e50, values, 0.0)
