"""Legendre-Gauss collocation: a model and its grids as an NLP, and the answer as trajectories."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpm._collocation.anchors import add_anchors, arc_limits, least_shares
from gpm._collocation.assembly import OBJECTIVE_ROW, Assembly, Block
from gpm._collocation.blocks import blocks_of
from gpm._collocation.cyclic import on_nodes
from gpm._collocation.damping import add_damping, edge_limits, node_limits
from gpm._collocation.floating import add_floating
from gpm._collocation.hamiltonian import with_optimality
from gpm._collocation.phase_start import ANGLE_WINDOW, PhaseStart, resting_segments, start_auxiliary
from gpm._collocation.scaling import PhaseSizes, Sizes, leverage
from gpm._collocation.starting_point import StartingPoint
from gpm._mesh.legendre import gauss_rule, legendre_basis
from gpm._mesh.mesh import FREE, Grid
from gpm._results.trajectory import PhaseSolution
from gpm._statement.model import Model
from gpm._types import Array

_STRAYED = 1e-3  # of a size


class Transcription:
    """The NLP for one model on one set of grids, starting from `guess`."""

    def __init__(self, model: Model, grids: list[Grid], guess: StartingPoint, sizes: Sizes) -> None:
        self.written, self.sizes, model = model, sizes, model.smooth
        self.model, self.blocks = model, blocks_of(model)
        self.warm = guess.prior is not None
        assembly = Assembly(sizes.objective)
        ends, limits = guess.ends.copy(), model.limits & model.limits
        starts = [
            PhaseStart(*parts, ends)
            for parts in zip(self.written.phases, grids, guess.tracks, sizes.phases, strict=True)
        ]
        for start, own in zip(starts, sizes.phases, strict=True):
            if guess.prior and start.phase.auxiliary:
                solved = guess.prior[start.phase.name]
                resting = resting_segments(
                    start.written, solved._grid, solved._values.controls, own
                )
                middles = start.grid.boundaries[1:] - start.grid.widths / 2
                start.resting = resting[np.searchsorted(solved._grid.boundaries[1:-1], middles)]
        row_sizes = sizes.constraints
        if model.auxiliary:
            start_auxiliary(model.auxiliary, ends[None], sizes.ends)
            added = leverage(model.constraints.jacobian(ends), sizes.ends)[len(row_sizes) :]
            row_sizes = np.append(row_sizes, added)
        # What nothing reads is held still, and an integral in the objective needs no unknown.
        self.held = self.blocks.objective_integrals != 0
        for phase in model.phases:
            at = np.concatenate([phase.first_control_at, phase.last_control_at, phase.integrals_at])
            self.held[at] |= ~self.blocks.used[at]
        ends[self.held] = limits.lower[self.held] = limits.upper[self.held] = 0.0
        self.ends = assembly.unknowns(ends, limits.lower, limits.upper, sizes.ends)
        wanted = model.constraints.limits
        self.constraints = assembly.rows(wanted.lower.shape, wanted.lower, wanted.upper, row_sizes)
        rows = np.append(OBJECTIVE_ROW, self.constraints)
        assembly.add_block(self.blocks.ends, self.ends[None], np.empty((1, 0)), rows[None])
        self.phases = [
            _PhaseTranscription(self, assembly, i, start, sizes.phases[i], sizes.ends)
            for i, start in enumerate(starts)
        ]
        self.nlp = assembly.finish()

    def multipliers_from(self, guess: StartingPoint) -> Array:
        """Physical row multipliers estimated from the costates of `guess.prior`."""
        assert guess.prior is not None
        multipliers = np.zeros(len(self.nlp.row_sizes))
        multipliers[self.constraints[: len(guess.prior.multipliers)]] = guess.prior.multipliers
        for part, solved in zip(self.phases, guess.prior.phases.values(), strict=True):
            part.fill_multipliers(multipliers, solved)
        return self.model.sense * multipliers

    def read(self, unknowns: Array, multipliers: Array) -> tuple[Array, list[PhaseSolution], Array]:
        """From physical unknowns and row multipliers: the ends, phases and end multipliers."""
        ends, multipliers = unknowns[self.ends], self.model.sense * multipliers
        phases = [part.read(unknowns, multipliers, ends) for part in self.phases]
        return ends, phases, multipliers[self.constraints[: self.written.constraints.size]]

    def strays_from_corners(self, unknowns: Array) -> bool:
        """Whether a smooth form ended so far from its corner that the answer is not the user's."""
        if self.written is self.model:
            return False
        ends, sizes = unknowns[self.ends], self.sizes
        written, gaps = ends.copy(), [0.0]
        for part, own in zip(self.phases, sizes.phases, strict=True):
            phase, grid, at = part.start.written, part.grid, part.phase.integrals_at
            points = part.points(unknowns)
            if phase.auxiliary:
                points[:, phase.auxiliary.replaced] = phase.auxiliary.replacements(points)
            drift = phase.rates(points) - phase.smooth.rates(points)
            drift = ends[phase.duration_at] * grid.weights @ drift
            written[at] += drift[phase.nx :]
            gaps += [*np.abs(drift[: phase.nx]) / own.point[: phase.nx]]
            gaps += [*(phase.path.limits.excess(phase.path(points)) / own.path).max(axis=0)]
        loss = self.model.sense * (self.written.objective(written) - self.model.objective(ends))
        limits = self.written.constraints
        gaps += [
            *loss / sizes.objective,
            *limits.limits.excess(limits(written)) / sizes.constraints,
        ]
        return max(gaps) > _STRAYED

    def wants_another_solve(self, unknowns: Array, flies: bool = True) -> bool:
        """Whether the answer shows that something taken from the start held it back.

        Steering that runs into its window and hardly `flies` is cheating, and gets no more room.
        """
        return any(part.wants_another_solve(unknowns, flies) for part in self.phases)


class _PhaseTranscription:
    """One phase's unknowns and rows, with the indices needed to read them back."""

    def __init__(
        self, whole: Transcription, assembly: Assembly, index: int, start: PhaseStart,
        sizes: PhaseSizes, end_sizes: Array,
    ) -> None:  # fmt: skip
        phase = self.phase = start.phase
        self.grid = start.grid
        self.whole, self.start, self.sizes = whole, start, sizes
        blocks = whole.blocks.phases[index]
        # Damping reads every state.
        self.cyclic = blocks.cyclic & ~whole.blocks.used[phase.final_at] & (not self.grid.damping)
        self.x = self._add_states(assembly)
        control_sizes = sizes.point[phase.nx : phase.time_column]
        self.u = assembly.unknowns(
            start.controls, start.limits.lower, start.limits.upper, control_sizes
        )
        self.arcs = self._add_arcs(assembly, end_sizes)
        self.kinks = blocks.kinks
        settled = whole.warm or self.grid.anchors
        self.smooth_tables = self.kinks.spanned(start.points if settled else None, self.grid)
        nodes = blocks.smoothed_nodes if self.smooth_tables.any() else blocks.nodes
        self._add_collocation(assembly, nodes, end_sizes)
        self._add_edge_constraints(assembly, blocks.edges)
        add_anchors(assembly, phase, self.grid, self._inputs)
        add_floating(assembly, start, sizes, self._inputs)
        self._add_end_controls(assembly, control_sizes)
        self._add_smoothing(assembly, control_sizes)
        add_damping(
            assembly, phase, self.grid, self.x, self.u, start.states, sizes, whole.sizes.objective
        )

    def _add_states(self, assembly: Assembly) -> Array:
        """Indices by point. On a node, a cyclic state has the index of its segment's start."""
        phase, grid, states = self.phase, self.grid, self.start.states
        x, own = np.empty(states.shape, dtype=int), np.ones(states.shape, dtype=bool)
        x[[0, -1]] = self.whole.ends[[phase.initial_at, phase.final_at]]
        own[[0, -1]], own[grid.node_points] = False, ~self.cyclic
        which = np.nonzero(own)[1]
        bounds = phase.states.bounds[which]
        x[own] = assembly.unknowns(states[own], bounds.lower, bounds.upper, self.sizes.point[which])
        starts = grid.edge_points[grid.node_segment, None]
        cyclic = np.flatnonzero(self.cyclic)
        x[grid.node_points[:, None], cyclic] = x[starts, cyclic]
        return x

    def _add_arcs(self, assembly: Assembly, end_sizes: Array) -> Array:
        """The start and length of each stretch between switches, as columns of indices."""
        at = [self.phase.start_at, self.phase.duration_at]
        (start, duration), (first, length) = self.whole.ends[at], self.start.ends[at]
        edges = self.grid.boundaries[self.grid.arc_edges]
        if len(edges) == 2:
            return np.array([[start, duration]])
        size, lengths = end_sizes[at[1]], length * np.diff(edges)
        least = least_shares(self.grid) * lengths
        spans = assembly.unknowns(lengths, least, *arc_limits(self.grid, lengths, size))
        later = assembly.unknowns(first + length * edges[1:-1], -np.inf, np.inf, end_sizes[at[0]])
        starts, rows = np.append(start, later), assembly.rows(spans.shape, 0, 0, size)
        assembly.add_linear(
            rows[:-1, None], np.c_[starts[1:], starts[:-1], spans[:-1]], [1, -1, -1]
        )
        assembly.add_linear(rows[-1], spans, 1)
        assembly.add_linear(rows[-1], duration, -1)
        return np.c_[starts, spans]

    def _inputs(self, points: Array, nodes: Array) -> tuple[Array, Array]:
        """A block's inputs and constants at `points`, each taking its arc from one of `nodes`."""
        grid, phase, ends = self.grid, self.phase, self.whole.ends
        segment = grid.node_segment[nodes]
        arc = np.searchsorted(grid.arc_edges, segment, side="right") - 1
        edges = grid.boundaries[grid.arc_edges]
        left, width = edges[arc], np.diff(edges)[arc]
        shared = [
            *ends[[phase.start_at, phase.duration_at]],
            *ends[: self.whole.model.parameters.size],
        ]
        columns = np.c_[
            self.x[points], self.u[nodes], self.arcs[arc], np.tile(shared, (len(arc), 1))
        ]
        return columns, np.c_[
            grid.point_fractions[points] - left, grid.widths[segment] / 2
        ] / width[:, None]

    def _add_collocation(self, assembly: Assembly, block: Block, end_sizes: Array) -> None:
        phase, grid, whole = self.phase, self.grid, self.whole
        count, nx, state_sizes = len(self.u), phase.nx, self.sizes.point[: phase.nx]
        cyclic, collocated = self.cyclic, ~self.cyclic
        defects = assembly.rows((count, collocated.sum()), 0, 0, state_sizes[collocated])
        self.joints = assembly.rows((len(grid.counts), nx), 0, 0, state_sizes)
        assembly.add_linear(self.joints, self.x[grid.edge_points[1:]], 1)
        assembly.add_linear(self.joints[:, cyclic], self.x[grid.edge_points[:-1]][:, cyclic], -1)
        x, joints = self.x[:, collocated], self.joints[:, collocated]
        for rule, segments, nodes in grid.by_count():
            support = x[grid.edge_points[segments, None] + np.arange(len(rule.to_end))]
            assembly.add_linear(
                defects[nodes][:, :, None], support[:, None], rule.differentiation[..., None]
            )
            assembly.add_linear(joints[segments, None], support, -rule.to_end[:, None])
        # The rate of a cyclic state goes straight to its segment's joint, with its Gauss weight.
        self.defects = self.joints[grid.node_segment]
        self.defects[:, collocated] = defects
        self.rate_weights = np.where(cyclic, grid.gauss_weights[:, None], 1.0)

        at = phase.integrals_at
        self.direct, own = whole.blocks.objective_integrals[at], ~whole.held[at]
        self.integrals = np.full(phase.nq, OBJECTIVE_ROW)
        self.integrals[own] = assembly.rows((own.sum(),), 0, 0, end_sizes[at][own])
        assembly.add_linear(self.integrals[own], whole.ends[at][own], -1)

        wanted = node_limits(phase.path.limits, grid)
        self.imposed = np.ones((count, phase.path.size), dtype=bool)
        self.imposed[np.isinf(wanted.lower) & np.isinf(wanted.upper)] = False
        for row, own_columns in enumerate(
            phase.controls.of_kind("direction"), phase.user_path_count
        ):
            self.imposed[:, row] = ~self.start.idle[:, own_columns].all(axis=1)
        # A limit that is not imposed adds nothing to the objective's row.
        self.path, which = np.full(self.imposed.shape, OBJECTIVE_ROW), np.nonzero(self.imposed)[1]
        self.path[self.imposed] = assembly.rows(
            which.shape,
            wanted.lower[self.imposed],
            wanted.upper[self.imposed],
            self.sizes.path[which],
        )
        quadrature = grid.gauss_weights[:, None] * np.where(own, 1.0, self.direct)
        columns, constants = self._inputs(grid.node_points, np.arange(count))
        assembly.add_block(
            block,
            columns,
            np.c_[constants, self.smooth_tables[grid.node_segment]],
            np.c_[self.defects, np.tile(self.integrals, (count, 1)), self.path],
            np.c_[-self.rate_weights, quadrature, self.imposed],
        )

    def _add_edge_constraints(self, assembly: Assembly, block: Block | None) -> None:
        if block is not None:
            which, grid = self.phase.edge_rows, self.grid
            wanted = edge_limits(self.phase.path.limits, grid, which)
            rows = assembly.rows(
                wanted.lower.shape, wanted.lower, wanted.upper, self.sizes.path[which]
            )
            nodes = np.minimum(grid.first_node, len(self.u) - 1)
            columns, constants = self._inputs(grid.edge_points, nodes)
            if self.phase.auxiliary:
                self._add_edge_auxiliary(assembly, block, columns)
            assembly.add_block(block, columns, constants, rows)

    def _add_edge_auxiliary(self, assembly: Assembly, block: Block, columns: Array) -> None:
        """Give each boundary its own copy of the auxiliary unknowns that `block` reads."""
        phase, grid, start = self.phase, self.grid, self.start
        assert phase.auxiliary is not None
        at = np.intersect1d(phase.auxiliary.at, block.jacobian_entries[1])
        states, controls = start.states[grid.edge_points], np.zeros(phase.nu)
        points = phase.points(states, controls, grid.boundaries, start.ends)
        lower = phase.controls.bounds.lower[at - phase.nx]
        start_auxiliary(phase.auxiliary, points, self.sizes.point)
        columns[:, at] = assembly.unknowns(points[:, at], lower, np.inf, self.sizes.point[at])

    def _add_end_controls(self, assembly: Assembly, sizes: Array) -> None:
        """A control at an end, if anything reads it, is its polynomial carried out to there."""
        ends = (self.phase.first_control_at, -1.0, 0), (self.phase.last_control_at, 1.0, -1)
        for at, tau, segment in ends:
            used, count = ~self.whole.held[at], int(self.grid.counts[segment])
            if not used.any():
                continue
            nodes = self.grid.node_segment == self.grid.node_segment[segment]
            rows = assembly.rows((used.sum(),), 0, 0, sizes[used])
            weights = legendre_basis(tau, count) @ gauss_rule(count).control_series
            assembly.add_linear(rows, self.u[nodes][:, used], weights[:, None])
            assembly.add_linear(rows, self.whole.ends[at][used], -1)

    def _add_smoothing(self, assembly: Assembly, sizes: Array) -> None:
        """On a singular arc the cost hardly feels a control's ripples, so rule them out."""
        shaped, grid = self.start.shaped, self.grid
        if not (grid.smoothed.any() or self.start.resting.any()):
            return
        smoothed, free = grid.smoothed & shaped, (grid.modes == FREE) & ~grid.smoothed & shaped
        for at in self.phase.controls.of_kind("direction"):
            free[:, at] = False
        # Ringing is of the highest degree, and a segment hands it on, so it is stopped on arrival.
        arriving = np.diff(self.start.resting.astype(int), prepend=1) > 0
        for segment, control in np.argwhere(free & arriving[:, None]):
            own = slice(*grid.first_node[segment : segment + 2])
            highest = gauss_rule(int(grid.counts[segment])).control_series[-1]
            row = assembly.rows((1,), 0, 0, sizes[control])
            assembly.add_linear(row, self.u[own, control], highest)
        for rule, segments, nodes in self.grid.by_count():
            ripples = rule.control_series[(len(rule.nodes) + 1) // 2 :]
            for row, control in np.argwhere(smoothed[segments]):
                rows = assembly.rows((len(ripples), 1), 0, 0, sizes[control])
                assembly.add_linear(rows, self.u[nodes[row], control], ripples)

    def points(self, unknowns: Array) -> Array:
        """The phase's point at each node."""
        grid, ends = self.grid, unknowns[self.whole.ends]
        states = unknowns[self.x[grid.node_points]]
        return self.phase.points(states, unknowns[self.u], grid.node_fractions, ends)

    def wants_another_solve(self, unknowns: Array, flies: bool) -> bool:
        """An angle stopped at the edge of its window, the states came to rest on a corner where
        they were free to ring, or a cold start saw a smooth table where few segments need it."""
        controls, start = unknowns[self.u], self.start
        turned = np.abs(controls - start.controls) > ANGLE_WINDOW - 1e-2
        if flies and any(turned[:, at].any() for at in self.phase.controls.of_kind("angle")):
            return True
        if self.smooth_tables.any() and not self.whole.warm:
            return self.kinks.are_rare(self.points(unknowns), self.grid)
        return bool(
            np.any(resting_segments(start.written, self.grid, controls, self.sizes) > start.resting)
        )

    def fill_multipliers(self, multipliers: Array, solved: PhaseSolution) -> None:
        grid, values = self.grid, solved._values
        costates = solved._costate_curve(np.maximum(grid.point_fractions - 1e-14, 0))
        multipliers[self.defects] = -costates[grid.node_points] * grid.gauss_weights[:, None]
        multipliers[self.joints] = -costates[grid.edge_points[1:]]
        multipliers[self.integrals] = values.integral_weights
        for rows, density in zip(self.path.T, values.path_multipliers.T, strict=True):
            places = solved._grid.node_fractions
            multipliers[rows] = grid.weights * np.interp(grid.node_fractions, places, density)

    def read(self, unknowns: Array, multipliers: Array, ends: Array) -> PhaseSolution:
        """Also fills in this phase's integrals in `ends`."""
        phase, grid = self.phase, self.grid
        spans, old = unknowns[self.arcs[:, 1]], grid.boundaries
        if len(spans) > 1 and spans.sum() > 0:
            moved = np.append(0, np.cumsum(spans))
            grid = replace(grid, boundaries=np.interp(old, old[grid.arc_edges], moved / moved[-1]))
        states, controls = unknowns[self.x], unknowns[self.u]
        if self.cyclic.any():
            points = phase.points(states[grid.node_points], controls, grid.node_fractions, ends)
            rates = ends[phase.duration_at] * phase.rates(points)[:, : phase.nx][:, self.cyclic]
            edges = states[grid.edge_points][:, self.cyclic]
            states[np.ix_(grid.node_points, self.cyclic)] = on_nodes(grid, edges, rates)
        for at in phase.controls.of_kind("angle"):
            controls[:, at] -= 2 * np.pi * np.round(controls[0, at] / (2 * np.pi))
        costates = np.zeros(states.shape)
        costates[grid.node_points] = (
            -multipliers[self.defects] * self.rate_weights / grid.gauss_weights[:, None]
        )
        costates[grid.edge_points[1:]] = -multipliers[self.joints]
        direct = self.whole.model.sense * self.direct
        weights = np.where(self.integrals == OBJECTIVE_ROW, direct, multipliers[self.integrals])
        density = self.imposed * multipliers[self.path] / np.maximum(grid.weights, 1e-12)[:, None]
        values = with_optimality(
            self.start.written, grid, ends, states, controls, costates, weights, density,
            self.whole.model.sense,
        )  # fmt: skip
        ends[phase.integrals_at] = values.integrals
        return PhaseSolution(
            phase.name,
            float(ends[phase.start_at]),
            float(ends[phase.duration_at]),
            phase.time_unit,
            phase.states,
            phase.controls,
            grid,
            values,
        )
