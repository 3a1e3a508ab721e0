"""Segment boundaries that travel with the trajectory.

A close pass needs short segments, and its time shifts with every change before it. On a mesh that
is fixed in time, the pass slides off its nodes, and IPOPT can only creep. So each segment keeps
its share of the motion instead of its share of the time, as under a Sundman transformation.
"""

from __future__ import annotations

from collections.abc import Callable

import casadi as ca
import numpy as np

from gpm._collocation.assembly import Assembly, Block
from gpm._collocation.phase_start import PhaseStart
from gpm._collocation.scaling import PhaseSizes, pace
from gpm._collocation.starting_point import PhaseGuess
from gpm._statement.batch import Batch
from gpm._statement.model import PhaseModel
from gpm._types import Array, Expression

_POWER = 3 / 4  # of the speed; on a Kepler orbit, between the eccentric and the true anomaly
_PROMINENCE = 3.0
_MOST_PLACES = 300


def _tempo(phase: PhaseModel, per_size: Expression) -> Expression:
    """How fast the states drift when unsteered, from 1 where they are at rest."""
    middle = ca.SX(ca.DM(phase.controls.bounds.middle))
    speeds = ca.substitute(phase.rates.values[: phase.nx], phase.u, middle) * per_size
    return (1 + ca.sumsqr(speeds)) ** (_POWER / 2)


def _tempos(phase: PhaseModel, points: Array, sizes: PhaseSizes) -> Array:
    return Batch(phase.point, _tempo(phase, ca.DM(_per_size(phase, sizes))))(points)[:, 0]


def has_passes(phase: PhaseModel, track: PhaseGuess, ends: Array) -> bool:
    """Whether the dynamics along `track` briefly grow much faster than is usual for them."""
    if phase.smooth is not phase:
        return False
    places = track.knots[:: len(track.knots) // _MOST_PLACES + 1]
    with np.errstate(all="ignore"):
        slopes = phase.rates.jacobian(phase.points(*track.sample(places), places, ends))
    rates = np.abs(pace(phase, slopes)).max(axis=1) * ends[phase.duration_at]
    before, after = np.minimum.accumulate(rates), np.minimum.accumulate(rates[::-1])[::-1]
    usual = np.maximum(np.maximum(before, after), max(np.trapezoid(rates, places), 1.0))
    return bool((rates > _PROMINENCE * usual).any())


def even_motion(
    phase: PhaseModel, track: PhaseGuess, ends: Array, sizes: PhaseSizes
) -> tuple[Array, float]:
    """The share of the motion done by each knot of `track`, and how far the states travel in
    all, in their sizes."""
    states, controls = track.sample(track.knots)
    tempos = _tempos(phase, phase.points(states, controls, track.knots, ends), sizes)
    motion = np.append(0, np.cumsum(np.diff(track.knots) * (tempos[1:] + tempos[:-1])))
    steps = np.diff(states, axis=0) * _per_size(phase, sizes) / sizes.point[phase.time_column]
    return motion / motion[-1], float(np.linalg.norm(steps, axis=1).sum())


def add_floating(
    assembly: Assembly,
    start: PhaseStart,
    sizes: PhaseSizes,
    inputs_at: Callable[[Array, Array], tuple[Array, Array]],
) -> None:
    """Hold the segments between each two switches to the shares that they have at `start`."""
    phase, grid = start.phase, start.grid
    if not grid.floating:
        return
    weights = grid.weights * start.ends[phase.duration_at] * _tempos(phase, start.points, sizes)
    motion = np.bincount(grid.node_segment, weights)
    arcs = len(grid.switch_edges) - 1
    # The barrier between these limits steadies an arc whose length the cost hardly feels.
    stretches = assembly.unknowns(np.ones(arcs), 0.0, 2.0 if arcs > 1 else np.inf, 1.0)
    rows = assembly.rows(motion.shape, 0, 0, np.maximum(motion, 0.1 * motion.mean()))
    assembly.add_linear(rows, np.repeat(stretches, np.diff(grid.switch_edges)), -motion)
    columns, _ = inputs_at(grid.node_points, np.arange(len(weights)))
    times = start.points[:, phase.time_column, None]
    constants = np.c_[times, np.tile(_per_size(phase, sizes), (len(times), 1))]
    halves = grid.gauss_weights[:, None] / 2
    assembly.add_block(_block(phase), columns, constants, rows[grid.node_segment, None], halves)


def _per_size(phase: PhaseModel, sizes: PhaseSizes) -> Array:
    """A vector's elements share one size, so that the tempo does not depend on its direction."""
    shared = [np.full(state.size, sizes.point[at].max()) for state, at in phase.states]
    return np.asarray(sizes.point[phase.time_column] / np.concatenate(shared))


def _block(phase: PhaseModel) -> Block:
    """A segment's length times the tempo."""
    arc, per_size, t = ca.SX.sym("arc", 2), ca.SX.sym("per_size", phase.nx), phase.time_column
    return Block(
        ca.vertcat(phase.point[:t], arc, phase.point[t + 1 :]),
        ca.vertcat(phase.point[t], per_size),
        arc[1] * _tempo(phase, per_size),
    )
