"""What the encodings of a control problem share: gene layout, fitness and calibration."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gpm
from gpm.toolkit import InitialGuess, Model, PhaseModel, gauss_rule
from warmstart._arrays import Array
from warmstart._encodings.genes import ControlGenes, PhaseGenes, Scale
from warmstart._encodings.miss_sizes import MissSizes

_BALANCING_SAMPLES = 96
_NEARBY = 1e-3  # in genes
_MOST_SAMPLES = 4000
_CHORD_ERROR = 3e-4  # of a column's range
_COST_UNIT = 1e3  # a tenth of the searches' usual penalty, so that cost counts beside violation


@dataclass(frozen=True)
class Trajectories:
    """Individuals as trajectories: their ends, and each phase's points.

    Points have shape ``(rows, samples, columns)``. `defects` are already relative to size.
    """

    ends: Array
    points: list[Array]
    defects: Array


class Ranges(NamedTuple):
    """How far what has no near bounds is searched: a value up to `values` times its size, and a
    duration within a factor of `durations`. None is `longer` than that multiple of its own."""

    values: float
    durations: float
    longer: float = np.inf


class Encoding(ABC):
    """Turns genes into trajectories, and those into an objective and a violation.

    `reference` supplies typical sizes. `free` lists the ends that are genes.
    """

    def __init__(
        self, model: Model, reference: InitialGuess, nodes: int, ranges: Ranges, free: list[int]
    ):
        self.model, self.reference, self.free = model, reference, free
        self.miss_sizes = MissSizes(model, reference)
        self.fractions = (gauss_rule(nodes).nodes + 1) / 2
        sizes, limits = reference.sizes.ends, model.limits
        durations = [phase.duration_at for phase in model.phases]
        # A phase that has shrunk to nothing has no size of its own, so it borrows the longest's.
        longest = reference.ends[durations].max()
        spans = np.where(reference.ends < 1e-4 * longest, longest / 5, sizes)
        self.scales = [
            Scale.of_duration(limits.lower[i], limits.upper[i], spans[i], ranges.durations).up_to(
                ranges.longer * spans[i]
            )
            if i in durations
            else Scale.around(
                limits.lower[[i]], limits.upper[[i]], reference.ends[[i]], sizes[[i]], ranges.values
            )
            for i in free
        ]
        self.durations = [gene for gene, i in enumerate(free) if i in durations]
        self.knots = np.concatenate([[0], self.fractions, [1]])
        self.blocks = [self._phase_genes(i, ranges.values) for i in range(len(model.phases))]
        self.periodic = np.concatenate(
            [np.zeros(len(free), bool), *(block.periodic for block in self.blocks)]
        )
        self.shares = np.concatenate([np.ones(len(free)), *(block.shares for block in self.blocks)])
        self.edges = np.cumsum([len(free), *(block.periodic.size for block in self.blocks)])

    @property
    def niches(self) -> Array:
        """Which genes tell basins apart, so that islands should keep to their own ranges."""
        return np.isin(np.arange(len(self.periodic)), self.durations)

    def is_cramped(self, genes: Array) -> bool:
        """Whether one individual has a duration at the top of a range that only the search set."""
        limits = self.model.limits.upper
        return any(
            genes[gene] > 0.99 and self.scales[gene].upper[0] < limits[self.free[gene]]
            for gene in self.durations
        )

    @abstractmethod
    def express(self, genes: Array, places: list[Array] | None = None) -> Trajectories:
        """The trajectories of `genes`, at the given fractions of each phase or at the nodes."""

    def _phase_genes(self, index: int, reach: float) -> PhaseGenes:
        phase = self.model.phases[index]
        sizes = self.reference.sizes.ends[phase.first_control_at]
        return ControlGenes(phase, len(self.fractions), sizes, reach)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """A first population."""
        profiles = (block.sample(rng, count) for block in self.blocks)
        return np.hstack([rng.random((count, len(self.free))), *profiles])

    def encode(self, guess: InitialGuess) -> Array:
        """The genes nearest to a guess."""
        ends = [
            scale.encode(guess.ends[[i]]) for i, scale in zip(self.free, self.scales, strict=True)
        ]
        profiles = [
            block.encode(guess.sample(i, self.fractions)[1]) for i, block in enumerate(self.blocks)
        ]
        return np.concatenate([*ends, *profiles])

    def evaluate(self, genes: Array) -> tuple[Array, Array]:
        """Each individual's cost and total violation, for the search."""
        cost, misses = self.measure(genes)
        # Bounded, so that no gain in cost, however wild, is worth a large violation; and
        # away from zero, so that a search can tell that it has stalled.
        return _COST_UNIT * (np.pi + np.arctan(3 * cost)), np.abs(misses).sum(axis=1)

    def measure(self, genes: Array) -> tuple[Array, Array]:
        """Each individual's cost, and by how much it misses each limit, relative to size."""
        with np.errstate(all="ignore"):
            paths = self.express(genes)
            misses = [values.reshape(len(genes), -1) for values, _ in self._misses(paths)]
            return self.cost(paths), np.hstack([*misses, paths.defects])

    def cost(self, paths: Trajectories) -> Array:
        """The objective, signed to be minimised and relative to its size."""
        objective = self.model.objective(paths.ends)[:, 0]
        return self.model.sense * objective / self.reference.sizes.objective

    def objectives(self, genes: Array) -> Array:
        """Each individual's objective, in the user's units."""
        return self.model.objective(self.express(genes).ends)[:, 0]

    def balance(self, rng: np.random.Generator) -> None:
        """Weigh the limits against each other by what random individuals do to them."""
        with np.errstate(all="ignore"):
            paths = self.express(self.sample(rng, _BALANCING_SAMPLES))
            self.miss_sizes = self.miss_sizes.with_spreads_of(paths.ends).with_depths_of(
                paths.points
            )

    def sized_like(self, genes: Array) -> Encoding:
        """The same genes, judged by the sizes and sensitivities of one individual's trajectory."""
        copied = copy.copy(self)
        copied.reference = InitialGuess(self.model, self.guess(genes, passes=1))
        nearby = genes + _NEARBY * np.random.default_rng(0).normal(size=(16, len(genes)))
        sizes = replace(self.miss_sizes, reference=copied.reference)
        copied.miss_sizes = sizes.with_spreads_of(self.express(np.clip(nearby, 0, 1)).ends)
        return copied

    def worst_miss(self, genes: Array) -> str:
        """The limit that one individual misses most, in words; empty if it keeps them all."""
        size, name = max(
            (np.abs(column).sum(), name)
            for values, names in self._misses(self.express(genes[None]))
            for column, name in zip(values[0].T, names(), strict=True)
        )
        return f"{name}, by {size:.1e} of its size" if size > 1e-3 else ""

    def _misses(self, paths: Trajectories) -> Iterator[tuple[Array, Callable[[], list[str]]]]:
        """Signed misses of shape ``(rows, samples, limits)``, each with the limits' names."""
        model, sizes, ends = self.model, self.reference.sizes, paths.ends[:, None]
        of_ends, of_constraints = self.miss_sizes.ends
        yield _miss(model.limits, ends, of_ends), partial(_worded, model.labels, model.limits)
        checks = [(model.constraints, ends, of_constraints)]
        for index, (phase, points) in enumerate(zip(model.phases, paths.points, strict=True)):
            if phase.user_path_count:
                checks.append((phase.path, points, self.miss_sizes.paths[index]))
            if is_limited(phase):
                bounds, names = phase.states.bounds, phase.states.labels
                missed = _miss(
                    bounds, points[..., : phase.nx], sizes.phases[index].point[: phase.nx]
                )
                yield missed, partial(_worded, names, bounds)
        for constraints, inputs, size in checks:
            if constraints.size:
                values = constraints(inputs.reshape(-1, inputs.shape[2])).reshape(
                    *inputs.shape[:2], -1
                )
                yield _miss(constraints.limits, values, size), constraints.names.copy

    def guess(self, genes: Array, passes: int = 6) -> gpm.Guess:
        """One individual as a guess, sampled so that straight lines follow it closely.

        Each of the `passes` after the first halves the spacing where it must.
        """
        steps = np.linspace(0, len(self.knots) - 1, 8 * (len(self.knots) - 1) + 1)
        places = [np.interp(steps, np.arange(len(self.knots)), self.knots)] * len(self.blocks)
        for _ in range(passes):
            paths = self.express(genes[None], places)
            finer = [_refined(*one) for one in zip(places, paths.points, strict=True)]
            if sum(map(len, finer)) == sum(map(len, places)):
                break
            places = finer
        phases = {}
        for phase, (points,) in zip(self.model.phases, paths.points, strict=True):
            t = phase.time_column
            points = points[np.isfinite(points).all(axis=1)]
            if len(points) > 1 and points[-1, t] > points[0, t]:
                named = phase.states.named(points[:, : phase.nx]) | phase.controls.named(
                    points[:, phase.nx : t]
                )
                phases[phase.name] = {"time": points[:, t], **named}
        parameters = self.model.parameters
        values = parameters.named(paths.ends[0, : parameters.size])
        return gpm.Guess(phases, values, propagated=not paths.defects.size)

    def _ends(self, genes: Array) -> Array:
        """Rows of ends with the fixed values and the genes filled in."""
        ends = np.tile(self.reference.ends, (len(genes), 1))
        for column, (i, scale) in enumerate(zip(self.free, self.scales, strict=True)):
            ends[:, i] = scale.decode(genes[:, column])
        return ends

    def _decoded(self, genes: Array, phase: int) -> Array:
        return self.blocks[phase].decode(genes[:, self.edges[phase] : self.edges[phase + 1]])

    def _between_nodes(self, controls: Array, fractions: Array) -> Array:
        """Controls at `fractions`: straight between the nodes, and level beyond them."""
        places = np.interp(fractions, self.fractions, np.arange(len(self.fractions)))
        return (
            np.maximum(1 - np.abs(places[:, None] - np.arange(len(self.fractions))), 0) @ controls
        )

    def _points(self, phase: PhaseModel, values: Array, fractions: Array, ends: Array) -> Array:
        """Points from `values`: states and controls of shape ``(rows, samples, columns)``."""
        points, t = np.empty((*values.shape[:2], phase.point.numel())), phase.time_column
        shared = ends[
            :, None, [phase.start_at, phase.duration_at, *range(self.model.parameters.size)]
        ]
        points[..., :t], points[..., t + 1 :] = values, shared
        points[..., t] = shared[..., 0] + shared[..., 1] * fractions
        return points


def is_limited(phase: PhaseModel) -> bool:
    """Whether anything limits the trajectory between its ends."""
    bounds = phase.states.bounds
    return bool(phase.user_path_count or np.isfinite([bounds.lower, bounds.upper]).any())


def _miss(limits: Any, values: Array, sizes: Array) -> Array:
    """The samples along a path share their weight, so that it does not drown the ends."""
    return (values - limits.clip(values)) / sizes / np.sqrt(values.shape[1])


def _worded(labels: list[str], limits: Any) -> list[str]:
    return [f"{label} {limits.describe(i)}" for i, label in enumerate(labels)]


def _refined(places: Array, points: Array) -> Array:
    """`places`, with more wherever a straight line would cut a corner of `points`, one row."""
    values = points[0]
    if len(places) > _MOST_SAMPLES or not np.isfinite(values).all():
        return places
    ranges = np.maximum(np.ptp(values, axis=0), 1e-6 * np.abs(values).max(axis=0) + 1e-300)
    share = (np.diff(places)[:-1] / (places[2:] - places[:-2]))[:, None]
    chords = values[:-2] + share * (values[2:] - values[:-2])
    bent = (np.abs(chords - values[1:-1]) / ranges).max(axis=1) > 4 * _CHORD_ERROR
    split = np.append(bent, False) | np.append(False, bent)
    return np.union1d(places, (places[:-1] + np.diff(places) / 2)[split])
