"""Genes, each from 0 to 1, for the unknown numbers and the controls of a problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from gpm.toolkit import PhaseModel, gauss_rule
from warmstart._arrays import Array

_WIDE = 100.0  # a range of durations with a larger ratio is searched by its logarithm
_MODES = 4


@dataclass(frozen=True)
class Scale:
    """Maps genes to values between limits, evenly or by orders of magnitude around `centre`."""

    lower: Array
    upper: Array
    centre: Array
    knee: Array  # values closer than this to the centre are spaced evenly

    @classmethod
    def around(cls, lower: Array, upper: Array, centre: Array, size: Array, reach: float) -> Scale:
        """Keep to the limits; on a side with none near, go out to `reach` times `size`."""
        centre = np.clip(centre, lower, upper)
        narrow = upper - lower <= 2 * _WIDE * size
        far = np.where(narrow, np.inf, reach * size)
        knee = np.where(narrow, 1e3 * (upper - lower) + size, 3 * size / reach)
        return cls(np.maximum(lower, centre - far), np.minimum(upper, centre + far), centre, knee)

    @classmethod
    def of_duration(cls, lower: float, upper: float, size: float, reach: float) -> Scale:
        """A duration within its limits, and if they are wide, within a factor `reach` of `size`."""
        if upper <= _WIDE * lower or (upper < np.inf and upper <= 10 * size < 10 * reach * upper):
            return cls(*(np.array([v]) for v in (max(lower, 1e-3 * upper), upper, 0.0, upper / 5)))
        size = np.clip(size, lower, upper)
        least, most = max(lower, size / reach), min(upper, size * reach)
        return cls(*(np.array([v]) for v in (least, most, 0.0, least)))

    def up_to(self, most: float) -> Scale:
        """The same, without the values above `most`."""
        return replace(self, upper=np.clip(most, self.lower, self.upper))

    def decode(self, genes: Array) -> Array:
        first, last = self._warped_limits
        values = self.centre + self.knee * np.sinh(first + genes * (last - first))
        return np.minimum(np.maximum(values, self.lower), self.upper)  # quicker than clip

    def encode(self, values: Array) -> Array:
        first, last = self._warped_limits
        return np.clip((self._warp(values) - first) / np.maximum(last - first, 1e-300), 0, 1)

    @cached_property
    def _warped_limits(self) -> tuple[Array, Array]:
        return self._warp(self.lower), self._warp(self.upper)

    def _warp(self, values: Array) -> Array:
        return np.arcsinh((values - self.centre) / self.knee)


class PhaseGenes(Protocol):
    """The genes that steer one phase. `shares` is the share of the phase that each one governs."""

    periodic: Array
    shares: Array

    def decode(self, genes: Array) -> Array:
        """What rows of genes stand for."""

    def encode(self, controls: Array) -> Array:
        """The genes nearest to one individual's controls on the nodes."""

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Random rows of genes."""


class ControlGenes:
    """A phase's controls on the search's nodes: genes of shape ``(rows, nodes, controls)``."""

    def __init__(self, phase: PhaseModel, nodes: int, sizes: Array, reach: float) -> None:
        self.fractions = (gauss_rule(nodes).nodes + 1) / 2
        self.shares = np.repeat(gauss_rule(nodes).weights / 2, phase.nu)
        bounds = phase.controls.bounds
        lower, upper = bounds.lower.copy(), bounds.upper.copy()
        self.angles = np.zeros(phase.nu, dtype=bool)
        for columns in phase.controls.of_kind("angle"):
            lower[columns], upper[columns], self.angles[columns] = -np.pi, np.pi, True
        for columns in phase.controls.of_kind("direction"):
            lower[columns], upper[columns] = -1.0, 1.0
        self.scale = Scale.around(lower, upper, np.zeros(phase.nu), sizes, reach)
        self.shape = (nodes, phase.nu)
        self.periodic = np.tile(self.angles, nodes)

    def decode(self, genes: Array) -> Array:
        """Controls from flat genes; an angle takes the short way from node to node."""
        controls = self.scale.decode(genes.reshape(len(genes), *self.shape))
        if self.angles.any():
            revolutions = np.round(np.diff(controls[..., self.angles], axis=1) / (2 * np.pi))
            controls[:, 1:, self.angles] -= 2 * np.pi * np.cumsum(revolutions, axis=1)
        return controls

    def encode(self, controls: Array) -> Array:
        """Flat genes for one individual's controls."""
        wrapped = np.where(self.angles, (controls + np.pi) % (2 * np.pi) - np.pi, controls)
        return self.scale.encode(wrapped).ravel()

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Smooth profiles. Node-by-node noise averages out and goes nowhere."""
        genes = rng.random((count, 1, self.shape[1])) + ripples(
            rng, count, self.fractions, self.shape[1]
        )
        return np.where(self.angles, genes % 1, np.clip(genes, 0, 1)).reshape(
            count, self.periodic.size
        )


def ripples(rng: np.random.Generator, count: int, fractions: Array, columns: int) -> Array:
    """Random slow waves of shape ``(count, len(fractions), columns)``, from flat to about 1."""
    modes = np.arange(1, _MODES + 1)
    waves = np.cos(np.pi * fractions[:, None] * modes) / modes
    return waves @ rng.normal(size=(count, _MODES, columns)) * 0.5 * rng.random((count, 1, 1)) ** 2
