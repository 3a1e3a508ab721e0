"""States that nothing reads or limits after the start, such as a spiral's polar angle.

Each is a quadrature, so the NLP needs it only on the segments' boundaries. The solution is the
same, and the linear systems are smaller. A state with a condition at its end could go the same
way, but from straight lines IPOPT then strays more often.
"""

from __future__ import annotations

import casadi as ca
import numpy as np

from gpm._mesh.mesh import Grid
from gpm._statement.expressions import hashes_of
from gpm._statement.model import PhaseModel
from gpm._types import Array, Expression


def cyclic_states(phase: PhaseModel, values: Expression) -> Array:
    """Which states have no bounds or final limits, and are not among the symbols of `values`."""
    used, bounds = hashes_of(ca.symvar(values)), phase.states.bounds & phase.final
    unread = np.array([state.element_hash() not in used for state in phase.x.elements()], bool)
    return np.asarray(unread & np.isinf(bounds.lower) & np.isinf(bounds.upper))


def on_nodes(grid: Grid, edges: Array, rates: Array) -> Array:
    """Cyclic states from their values on the `edges`, and their `rates` per unit of the phase."""
    states, rates = np.empty(rates.shape), np.where(np.isfinite(rates), rates, 0.0)
    for rule, segments, nodes in grid.by_count():
        slopes = grid.widths[segments, None, None] / 2 * rates[nodes]
        first, last = edges[segments, None], edges[segments + 1, None]
        # What IPOPT leaves of the quadrature's defect is spread evenly, so the state has no jump.
        slopes += (last - first - (rule.weights @ slopes)[:, None]) / 2
        states[nodes] = first + rule.integration @ slopes
    return states
