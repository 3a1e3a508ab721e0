"""What the two encodings of a control problem share: gene layout, fitness and calibration."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

import gpm
from gpm.toolkit import Model, PhaseModel, Sketch, gauss_rule
from warmstart._arrays import Array
from warmstart._genes import ControlGenes, Scale

_COST_UNIT = float(os.environ.get("CU",1000))


@dataclass(frozen=True)
class Outcome:
    """Individuals as trajectories: their ends, and each phase's points.

    Points have shape ``(rows, samples, columns)``. `defects` are already relative to size.
    """

    ends: Array
    points: list[Array]
    defects: Array


class Encoding(ABC):
    """Turns genes into trajectories, and those into an objective and a violation.

    `sketch` supplies typical sizes. An unknown with no bounds is searched up to `reach` times
    its size. `free` lists the ends that are genes.
    """

    def __init__(self, model: Model, sketch: Sketch, nodes: int, reach: float, free: list[int]):
        self.model, self.sketch, self.free = model, sketch, free
        self.fractions = (gauss_rule(nodes).nodes + 1) / 2
        sizes, limits = sketch.sizes.ends, model.limits
        durations = [phase.duration_at for phase in model.phases]
        self.scales = [
            Scale.of_duration(limits.lower[i], limits.upper[i], sizes[i], reach**2)
            if i in durations
            else Scale.around(*(a[[i]] for a in (limits.lower, limits.upper, sketch.ends, sizes)), reach)
            for i in free
        ]
        self.controls = [
            ControlGenes(phase, self.fractions, sizes[phase.first_control_at], reach)
            for phase in model.phases
        ]
        self.periodic = np.concatenate([np.zeros(len(free), bool), *(c.periodic for c in self.controls)])
        self.edges = np.cumsum([len(free), *(c.periodic.size for c in self.controls)])

    @abstractmethod
    def express(self, genes: Array, detail: int = 0) -> Outcome:
        """The trajectories of `genes`; `detail` asks for that many samples between nodes."""

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """A first population."""
        profiles = (controls.sample(rng, count) for controls in self.controls)
        return np.hstack([rng.random((count, len(self.free))), *profiles])

    def encode(self, sketch: Sketch) -> Array:
        """The genes nearest to a guess."""
        ends = [scale.encode(sketch.ends[[i]]) for i, scale in zip(self.free, self.scales, strict=True)]
        profiles = [c.encode(sketch.sample(i, self.fractions)[1]) for i, c in enumerate(self.controls)]
        return np.concatenate([*ends, *profiles])

    def evaluate(self, genes: Array) -> tuple[Array, Array]:
        """Each individual's cost and total violation, both relative to typical sizes."""
        with np.errstate(all="ignore"):
            outcome = self.express(genes)
            violation = np.maximum(self.breaches(outcome), 0).sum(axis=1)
            return self.cost(outcome), violation + np.abs(outcome.defects).sum(axis=1)

    def cost(self, outcome: Outcome) -> Array:
        """The objective, signed to be minimised and relative to its size."""
        objective = self.model.objective(outcome.ends)[:, 0]
        return _COST_UNIT * np.arcsinh(3 * self.model.sense * objective / self.sketch.sizes.objective)

    def breaches(self, outcome: Outcome) -> Array:
        """How far each limit of `breach_names` is broken, relative to size; negative if kept."""
        model, sizes, ends = self.model, self.sketch.sizes, outcome.ends
        parts = [
            model.limits.excess(ends) / sizes.ends,
            model.constraints.limits.excess(model.constraints(ends)) / sizes.constraints,
        ]
        for phase, points, own in zip(model.phases, outcome.points, sizes.phases, strict=True):
            excess = phase.states.bounds.excess(points[..., : phase.nx]).max(axis=1)
            parts += [excess / own.point[: phase.nx], path_excess(phase, points).max(axis=1) / own.path]
        return np.hstack(parts)

    def worst_breach(self, genes: Array) -> str:
        """The limit that one individual breaks most, in words; empty if it keeps them all."""
        model, outcome = self.model, self.express(genes[None])
        names = [
            f"{label} {model.limits.describe(i)} (it reached {outcome.ends[0, i]:.6g})"
            for i, label in enumerate(model.labels)
        ] + model.constraints.names
        for phase in model.phases:
            names += [f"{x} {phase.states.bounds.describe(i)}" for i, x in enumerate(phase.states.labels)]
            names += phase.path.names
        breaches = np.nan_to_num(self.breaches(outcome)[0])
        return names[breaches.argmax()] if breaches.max() > 1e-3 else ""

    def guess(self, genes: Array) -> gpm.Guess:
        """One individual as a guess, sampled so that straight lines follow it closely."""
        for detail in (8, 32, 128, 512):
            outcome = self.express(genes[None], detail)
            if max(_roughness(points[0]) for points in outcome.points) < 1e-3:
                break
        phases = {}
        for phase, (points,) in zip(self.model.phases, outcome.points, strict=True):
            t = phase.time_column
            points = points[np.isfinite(points).all(axis=1)]
            if len(points) > 1 and points[-1, t] > points[0, t]:
                named = phase.states.named(points[:, : phase.nx]) | phase.controls.named(points[:, phase.nx : t])
                phases[phase.name] = {"time": points[:, t], **named}
        parameters = self.model.parameters
        return gpm.Guess(phases, parameters.named(outcome.ends[0, : parameters.size]))

    def _ends(self, genes: Array) -> Array:
        """Rows of ends with the fixed values and the genes filled in."""
        ends = np.tile(self.sketch.ends, (len(genes), 1))
        for column, (i, scale) in enumerate(zip(self.free, self.scales, strict=True)):
            ends[:, i] = scale.decode(genes[:, column])
        return ends

    def _controls(self, genes: Array, phase: int) -> Array:
        return self.controls[phase].decode(genes[:, self.edges[phase] : self.edges[phase + 1]])

    def _between_nodes(self, controls: Array, fractions: Array) -> Array:
        """Controls at `fractions`: straight between the nodes, and level beyond them."""
        blend = [np.interp(fractions, self.fractions, unit) for unit in np.eye(len(self.fractions))]
        return np.transpose(blend) @ controls

    def _points(self, phase: PhaseModel, values: Array, fractions: Array, ends: Array) -> Array:
        """Points from `values`: states and controls of shape ``(rows, samples, columns)``."""
        points, t = np.empty((*values.shape[:2], phase.point.numel())), phase.time_column
        shared = ends[:, None, [phase.start_at, phase.duration_at, *range(self.model.parameters.size)]]
        points[..., :t], points[..., t + 1 :] = values, shared
        points[..., t] = shared[..., 0] + shared[..., 1] * fractions
        return points


def path_excess(phase: PhaseModel, points: Array) -> Array:
    """How far each path constraint is broken at each of `points`."""
    values = phase.path(points.reshape(-1, points.shape[2]))
    return phase.path.limits.excess(values.reshape(*points.shape[:2], phase.path.size))


def _roughness(points: Array) -> float:
    """The largest second difference of a column, relative to its range; few count, at corners."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 3:
        return 0.0
    bends = np.abs(np.diff(points, 2, axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-6 * np.abs(points).max(axis=0) + 1e-300)
    return float(np.quantile(bends.max(axis=1), 0.8))
