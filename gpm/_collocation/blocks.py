"""The small functions that an NLP repeats over its nodes, differentiated once for each model."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np

from gpm._collocation.assembly import Block
from gpm._collocation.cyclic import cyclic_states
from gpm._collocation.kinks import Kinks
from gpm._statement.model import Model, PhaseModel
from gpm._types import Expression


class ModelBlocks:
    """The block of the objective and the end constraints, and those of each phase.

    By end value, `objective_integrals` has the factor of an integral that only the objective adds,
    and `used` says whether the objective or a constraint reads it.
    """

    def __init__(self, model: Model) -> None:
        cost, constraints = model.sense * model.objective.values, model.constraints.values
        outputs, integrals = ca.vertcat(cost, constraints), [p.integrals_at for p in model.phases]
        self.objective_integrals = np.zeros(len(model.labels))
        for i in np.concatenate(integrals).tolist():
            slope = ca.gradient(cost, model.ends[i])
            if slope.is_constant() and not ca.depends_on(constraints, model.ends[i]):
                self.objective_integrals[i] = float(slope)
        self.used = np.array(ca.which_depends(outputs, model.ends, 1, False))
        self.ends = Block(model.ends, ca.SX(0, 1), outputs)
        self.phases = [PhaseBlocks(phase) for phase in model.phases]


class PhaseBlocks:
    """The inputs are a point with its time replaced by the start and length of its arc.

    The constants are the point's place in that arc and its segment's half width, and at a node
    also a switch for each table in `kinks`.
    """

    def __init__(self, phase: PhaseModel) -> None:
        self._phase, t = phase, phase.time_column
        self._arc, self._place = ca.SX.sym("arc", 2), ca.SX.sym("place", 2)
        self._inputs = ca.vertcat(phase.point[:t], self._arc, phase.point[t + 1 :])
        self._values = ca.vertcat(phase.rates.values, phase.path.values)
        self.kinks = Kinks(phase, self._values)
        self.cyclic = cyclic_states(phase, self._values)

    @cached_property
    def nodes(self) -> Block:
        """The rates, per unit of a segment's own coordinate, and then the path constraints."""
        return self._at_nodes(self._values)

    @cached_property
    def smoothed_nodes(self) -> Block:
        """The same with tables that the switches make smooth, which is slower to evaluate."""
        return self._at_nodes(self.kinks.values)

    @cached_property
    def edges(self) -> Block | None:
        """The path constraints that also hold at segment boundaries, if there are any."""
        rows = self._phase.edge_rows.tolist()
        return self._block(self._phase.path.values[rows], self._place) if rows else None

    def _at_nodes(self, values: Expression) -> Block:
        size = self._phase.rates.size
        outputs = ca.vertcat(self._arc[1] * self._place[1] * values[:size], values[size:, 0])
        return self._block(outputs, ca.vertcat(self._place, self.kinks.switches))

    def _block(self, outputs: Expression, constants: Expression) -> Block:
        time = self._phase.point[self._phase.time_column]
        timed = ca.substitute(outputs, time, self._arc[0] + self._arc[1] * self._place[0])
        return Block(self._inputs, constants, timed)


def blocks_of(model: Model) -> ModelBlocks:
    """The blocks of `model`, made once."""
    if "blocks" not in model.derived:
        model.derived["blocks"] = ModelBlocks(model)
    blocks: ModelBlocks = model.derived["blocks"]
    return blocks
