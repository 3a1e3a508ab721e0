"""Runs IPOPT on a transcription, with the options that suit collocation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpm._collocation.ipopt import ipopt, run_ipopt
from gpm._collocation.starting_point import StartingPoint
from gpm._collocation.transcription import Transcription
from gpm._mesh.mesh import Grid
from gpm._types import Array

_CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")
_AMD, _AMF, _QAMD = 0, 2, 6
_LONG_COLUMN = 1500  # nodes
_OPTIONS: dict[str, Any] = {
    "inputs_check": False,  # it prints a warning for a trial schedule with too few switches
    "ipopt.nlp_scaling_method": "none",
    "ipopt.mumps_scaling": 0,
    # Pairs each state with its equation before ordering. Alone, either is a tiny or zero pivot:
    # the factors then fill in, and IPOPT reads a false inertia and damps a sound Newton step.
    "ipopt.mumps_permuting_scaling": 7,
    "ipopt.mumps_pivtol": 1e-5,
    "ipopt.expect_infeasible_problem": "yes",  # gives up early, and costs a good start nothing
    "ipopt.mumps_pivtolmax": 1e-5,  # stricter pivoting fills the factors, and rescues little
    # A run that goes wild makes matrices that take minutes to factor, so stop it short of that.
    "ipopt.theta_max_fact": 30.0,
    "ipopt.max_hessian_perturbation": 1e8,
    "ipopt.watchdog_shortened_iter_trigger": 0,  # its trial steps ignore those limits
    "ipopt.min_refinement_steps": 0,
    "ipopt.bound_relax_factor": 1e-10,
    "ipopt.acceptable_iter": 8,
}
_COLD = {
    "ipopt.mu_init": 1e-4,
    "ipopt.bound_push": 1e-3,
    "ipopt.bound_frac": 1e-3,
    "ipopt.bound_mult_init_method": "mu-based",
}
# By default, IPOPT goes on from its restoration phase with multipliers of zero. Steering then has
# no curvature, the steps are huge and cut to nothing, and the multipliers never grow back. Their
# estimates are worth having only near a trajectory.
_NEAR_A_TRAJECTORY = {"ipopt.constr_mult_reset_threshold": 1e3}
# Only the last barrier problem's answer is wanted, so the others are fewer and solved roughly.
# Controls that switch between their bounds need the whole path, or they settle too soon.
_BRISK = {"ipopt.mu_superlinear_decrease_power": 1.6, "ipopt.barrier_tol_factor": 100.0}
# Across close passes, a barrier that falls a hundredfold at once leaves IPOPT far from its path.
_GENTLE = {"ipopt.mu_superlinear_decrease_power": 1.05, "ipopt.mu_linear_decrease_factor": 0.3}


@dataclass(frozen=True)
class NlpResult:
    """Where IPOPT stopped. `unknowns` and `multipliers` are physical, and `rows` are scaled."""

    unknowns: Array
    multipliers: Array
    rows: Array
    status: str
    iterations: int

    @property
    def converged(self) -> bool:
        """Whether this is a local optimum."""
        return self.status in _CONVERGED


def solve_nlp(
    transcription: Transcription, guess: StartingPoint, accuracy: float, max_iterations: int
) -> NlpResult:
    """Solve to a relative `accuracy`, from the multipliers of `guess` too if it has any."""
    nlp, grids = transcription.nlp, [part.grid for part in transcription.phases]
    # A node's share of the objective is small beside its equations, which costs the linear
    # solver its accuracy once the barrier is small. This weight makes them alike. A cold start
    # does better without it, as IPOPT then damps its first steps more.
    weight = 2.0 * sum(grid.counts.sum() for grid in grids) if guess.prior else 1.0
    options = {
        **_OPTIONS,
        "ipopt.obj_scaling_factor": weight,
        **nlp.derivatives,
        "ipopt.max_iter": max_iterations,
        "ipopt.tol": weight * accuracy,
        "ipopt.constr_viol_tol": accuracy,
        # Huge multipliers, as of two limits that meet, would let IPOPT stop at a large barrier.
        "ipopt.compl_inf_tol": 1e2 * accuracy,
        "ipopt.acceptable_compl_inf_tol": 1e3 * accuracy,
        "ipopt.acceptable_tol": 1e2 * weight * accuracy,
        "ipopt.acceptable_constr_viol_tol": 10 * accuracy,
    }
    arguments = dict(nlp.arguments)
    options |= _warm_start(transcription, guess, arguments) if guess.prior else _COLD
    options["ipopt.mu_init"] *= weight
    options["ipopt.mumps_pivot_order"] = _ordering(grids)
    if floating := any(grid.floating for grid in grids):
        options |= _GENTLE if guess.prior else {**_GENTLE, "ipopt.mu_init": 3e-5}
    elif not (guess.prior or any(part.phase.switchable.any() for part in transcription.phases)):
        options |= _BRISK
    if guess.prior or guess.propagated:
        options |= _NEAR_A_TRAJECTORY
    elif guess.strayed:
        options["ipopt.theta_max_fact"] = 1.0  # never further from the equations than the guess
    if guess.prior or floating:
        options["ipopt.alpha_for_y"] = "max"  # the multipliers move on while the steps are short
    solver = ipopt(nlp.statement, options)
    outputs, stats = run_ipopt(solver, **arguments)
    if stats["return_status"] == "Invalid_Number_Detected" and stats["iter_count"] == 0:
        outputs, stats = run_ipopt(solver, **{**arguments, "x0": _nudged(arguments)})

    unknowns = np.clip(outputs["x"], arguments["lbx"], arguments["ubx"])
    # Scaling there and back is not exact, and a bound has to be.
    unknowns = nlp.limits.clip(np.nan_to_num(unknowns) * nlp.sizes)
    multipliers = np.append(1, np.nan_to_num(outputs["lam_g"])) * nlp.row_sizes[0] / nlp.row_sizes
    status, iterations = stats["return_status"], stats["iter_count"]
    if status in _CONVERGED and transcription.strays_from_corners(unknowns):
        status = "a corner of fabs, fmin, fmax or a norm that it cannot settle on"
    return NlpResult(unknowns, multipliers, outputs["g"], status, iterations)


def _ordering(grids: list[Grid]) -> int:
    """MUMPS's fill-reducing ordering. A free duration, or each arc's length, is a dense column."""
    if any(len(grid.arc_edges) > 2 or grid.modes.any() for grid in grids):
        return _AMF  # copes best with many such columns
    # AMD's time grows with the square of a dense column's length. QAMD sets the column aside.
    return _AMD if max(grid.counts.sum() for grid in grids) <= _LONG_COLUMN else _QAMD


def _nudged(arguments: dict[str, Array]) -> Array:
    """The scaled starting point moved off special values, such as the zero of a square root."""
    start = arguments["x0"]
    shift = 1e-3 * (1.5 + np.sin(np.arange(len(start))))
    return np.clip(start + shift, arguments["lbx"], arguments["ubx"])


def _warm_start(
    transcription: Transcription, guess: StartingPoint, arguments: dict[str, Array]
) -> dict[str, Any]:
    """Add multipliers to `arguments`, and return the options that make IPOPT trust them."""
    nlp, start = transcription.nlp, arguments["x0"]
    rows = np.nan_to_num(transcription.multipliers_from(guess) * nlp.row_sizes / nlp.row_sizes[0])[
        1:
    ]
    values, residual = nlp.rows_at(start), nlp.gradient_at(start, rows)
    at_bound = np.where(residual > 0, start - arguments["lbx"], arguments["ubx"] - start) < 1e-4
    arguments["lam_g0"], arguments["lam_x0"] = rows, np.nan_to_num(-residual * at_bound)
    defect = np.nan_to_num(
        np.maximum(arguments["lbg"] - values, values - arguments["ubg"]), nan=1
    ).max()
    # The barrier may start as near to zero as the guess is to a solution.
    barrier = float(np.clip(1e-3 * defect, 1e-10, 1e-5))
    push = float(np.clip(10 * barrier, 1e-9, 1e-4))
    return {
        "ipopt.warm_start_init_point": "yes",
        "ipopt.mu_init": barrier,
        "ipopt.warm_start_bound_push": push,
        "ipopt.warm_start_bound_frac": push,
        "ipopt.warm_start_slack_bound_push": push,
        "ipopt.warm_start_slack_bound_frac": push,
        "ipopt.warm_start_mult_bound_push": barrier,
    }
