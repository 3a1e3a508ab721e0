"""A trajectory in a few numbers, by which two are told to be on the same way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpm.toolkit import InitialGuess, Model
from warmstart._arrays import Array
from warmstart._encodings.encoding import Encoding

_PLACES = np.linspace(0, 1, 24)
_TWINS = 0.03  # trajectories this close, relative to their ranges, lead to one optimum


@dataclass(frozen=True, eq=False)
class Outline:
    """The states of all phases at even steps, side by side, with the phases' durations
    as further columns. `ranges` has each column's range."""

    values: Array
    ranges: Array
    durations: Array

    @staticmethod
    def of_genes(encoding: Encoding, genes: Array) -> list[Outline]:
        """One for each row of `genes`."""
        model, places = encoding.model, np.union1d(_PLACES, encoding.knots)
        with np.errstate(all="ignore"):
            paths = encoding.express(genes, [places] * len(model.phases))
            rows = np.searchsorted(places, _PLACES)
            return _outlines(model, paths.ends, [points[:, rows] for points in paths.points])

    @staticmethod
    def of_guess(model: Model, guess: InitialGuess) -> Outline:
        """The outline of a guess or a solution."""
        states = [guess.sample(index, _PLACES)[0][None] for index in range(len(model.phases))]
        return _outlines(model, guess.ends[None], states)[0]

    def is_twin_of(self, other: Outline) -> bool:
        """Whether every column is close, in the root mean square."""
        return bool(_are_close(self, other.values, other.ranges))

    def lasts_as_long_as(self, other: Outline) -> bool:
        """Whether every phase does, beside the whole."""
        return bool(np.abs(self.durations - other.durations).max() <= _TWINS * self.durations.sum())


def twins_among(outlines: list[Outline]) -> Array:
    """For each two of `outlines`, whether they are twins."""
    values = np.array([one.values for one in outlines])
    ranges = np.array([one.ranges for one in outlines])
    return np.array([_are_close(one, values, ranges) for one in outlines])


def _are_close(outline: Outline, values: Array, ranges: Array) -> Array:
    squares = ((outline.values - values) ** 2).mean(axis=-2)
    return np.asarray((squares <= (_TWINS * np.maximum(outline.ranges, ranges)) ** 2).all(axis=-1))


def _outlines(model: Model, ends: Array, points: list[Array]) -> list[Outline]:
    durations = ends[:, [phase.duration_at for phase in model.phases]]
    values = [np.repeat(durations[:, None], points[0].shape[1], axis=1)]
    ranges = [np.maximum(durations, 0.1 * durations.max(axis=1, keepdims=True))]
    for phase, own in zip(model.phases, points, strict=True):
        for _, columns in phase.states:
            values.append(states := own[..., columns])
            # A vector's elements share one range, so that one that stays near zero does not count.
            spread = np.maximum(np.ptp(states, axis=1), 1e-2 * np.abs(states).max(axis=1))
            ranges.append(np.repeat(spread.max(axis=1, keepdims=True), states.shape[2], axis=1))
    return list(map(Outline, np.concatenate(values, axis=2), np.hstack(ranges), durations))
