"""Says, in the user's own names, why a solve failed."""

from __future__ import annotations

import casadi as ca
import numpy as np

from gpm._collocation.ipopt import OUT_OF_TIME
from gpm._collocation.transcription import Transcription
from gpm._results.records import Verification
from gpm._statement.model import Model, PhaseModel
from gpm._types import Array
from gpm._verification.verdict import PhaseCheck

OUT_OF_TIME_MESSAGE = "The solve was stopped early, by its time limit or by Ctrl-C."
_STATUSES = {
    "Infeasible_Problem_Detected": "IPOPT found no way to meet the constraints",
    "Restoration_Failed": "IPOPT found no way to meet the constraints",
    "Maximum_Iterations_Exceeded": "IPOPT reached its iteration limit",
    "Diverging_Iterates": "The unknowns grew without limit, so the objective may be unbounded",
    "Not_Enough_Degrees_Of_Freedom": "There are more equality constraints than unknowns",
}
_CORNERS = (
    " The problem has a corner of fabs, fmin, fmax or if_else that is in its equations or is not "
    "convex, and IPOPT may be unable to settle on it. Smooth it, or start a new phase there."
)


def explain_inaccuracy(check: Verification, phases: list[PhaseCheck]) -> str:
    """Why a converged solution is not verified."""
    if check.flown_error > check.tolerance:
        cause = f"When flown, it is off by {check.flown_error:.1e} {check.flown_error_at}"
    else:
        cause = (
            f"Between the nodes, it has a violation of {check.violation:.1e} {check.violation_at}"
        )
    # The NLP never evaluates the equations at a phase's two ends, but a flight does.
    edges = np.array([0.0, 1.0])
    said = [f"{cause}; the tolerance is {check.tolerance:.1e}."]
    for one in phases:
        phase, solved, ends = one.subject.phase, one.subject.solved, one.subject.ends
        points = phase.points(*solved._sample(edges), edges, ends)
        said += [one.trouble, _invalid_number(phase, points)]
    return " ".join(filter(None, said))


def explain_failure(transcription: Transcription, unknowns: Array, rows: Array, status: str) -> str:
    """Why IPOPT stopped at `unknowns`, where the scaled constraints have the values `rows`."""
    if status == OUT_OF_TIME:
        return OUT_OF_TIME_MESSAGE
    said = _STATUSES.get(status, f"IPOPT stopped with {status}")
    ends = unknowns[transcription.ends]
    arguments = transcription.nlp.arguments
    excess = np.append(0, np.maximum(arguments["lbg"] - rows, rows - arguments["ubg"]))
    names = transcription.model.constraints.names
    suspects = [
        (excess[row], name) for row, name in zip(transcription.constraints, names, strict=True)
    ]
    for part in transcription.phases:
        phase, grid = part.phase, part.grid
        states = unknowns[part.x[grid.node_points]]
        points = phase.points(states, unknowns[part.u], grid.node_fractions, ends)
        if invalid := _invalid_number(phase, points):
            return invalid
        times = points[:, phase.time_column]
        # Weighted by the quadrature, a state's defects add up to how far its ends are out of reach.
        gaps = grid.gauss_weights @ excess[part.defects] * ~part.cyclic
        gaps += excess[part.joints].sum(axis=0)
        suspects += [(gap, _equation_and_ends(phase, i)) for i, gap in enumerate(gaps)]
        for name, breaches in zip(phase.path.names, excess[part.path].T, strict=True):
            where = f"at time {times[breaches.argmax()]:.6g} of phase '{phase.name}'"
            suspects.append((breaches.max(), f"{name} {where}"))
    model = transcription.model
    for labels, batch in ((["The objective"], model.objective), (names, model.constraints)):
        finite = np.isfinite(batch(ends)) & np.isfinite(batch.jacobian(ends)).all(axis=1)
        if not finite.all():
            return f"{labels[finite.argmin()]} or its derivative is NaN or infinite."
    size, name = max(suspects)
    found = "The constraints hold, but the point is not an optimum."
    if size > 1e-7:
        found = f"The most violated constraint is {name}, by {size:.1e} of its size."
    unsettled = size < 1e-2 or status == "Maximum_Iterations_Exceeded"
    return f"{said}. {found}{_CORNERS if unsettled and _has_corners(model) else ''}"


def _has_corners(model: Model) -> bool:
    batches = [model.objective, model.constraints]
    batches += [batch for phase in model.phases for batch in (phase.rates, phase.path)]
    graphs = [ca.Function("graph", [batch.symbols], [batch.values]) for batch in batches]
    return any(
        graph.instruction_id(k) in (ca.OP_FABS, ca.OP_FMIN, ca.OP_FMAX, ca.OP_IF_ELSE_ZERO)
        for graph in graphs
        for k in range(graph.n_instructions())
    )


def _equation_and_ends(phase: PhaseModel, state: int) -> str:
    ends = [
        f"{end} {phase.states.labels[state]} {limits.describe(state)}"
        for end, limits in (("initial", phase.initial), ("final", phase.final))
        if np.isfinite([limits.lower[state], limits.upper[state]]).any()
    ]
    equation = f"the equation of {phase.states.labels[state]} in phase '{phase.name}'"
    return f"{equation} with {' and '.join(ends)}" if ends else equation


def _invalid_number(phase: PhaseModel, points: Array) -> str:
    equations = [f"The equation of {label}" for label in phase.states.labels]
    equations += ["An integrand"] * phase.nq
    limits = [f"The path constraint {name}" for name in phase.path.names]
    for names, batch in ((equations, phase.rates), (limits, phase.path)):
        for what, values in (
            ("", batch(points)),
            ("'s derivative", batch.jacobian(points).sum(axis=2)),
        ):
            for node, column in np.argwhere(~np.isfinite(values))[:1]:
                return (
                    f"{names[column]}{what} is NaN or infinite at time "
                    f"{points[node, phase.time_column]:.6g} of phase '{phase.name}'. Bound the "
                    "variables away from that point, or smooth it, as in sqrt(x + 1e-12)."
                )
    return ""
