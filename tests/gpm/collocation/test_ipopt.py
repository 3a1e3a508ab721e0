"""IPOPT obeys the deadline, whenever its solver was built, and its options suit collocation."""

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import gpm
from gpm import toolkit
from tests.problems.many_optima import inward_spiral


def valley(size=400):
    """Rosenbrock's chain, which takes several hundred iterations."""
    x = ca.SX.sym("x", size)
    cost = ca.sumsqr(10 * (x[1:] - x[:-1] ** 2)) + ca.sumsqr(1 - x[:-1])
    return toolkit.ipopt({"x": x, "f": cost})


def run(solver):
    return toolkit.run_ipopt(solver, x0=np.resize([-1.2, 1.0], solver.size1_in(0)))


@pytest.mark.parametrize("built_under", [None, 1000.0])
def test_a_kept_solver_stops_at_the_deadline_and_only_then(built_under):
    solver = toolkit.within_time(built_under, valley)
    outputs, stats = toolkit.within_time(0.01, lambda: run(solver))
    assert stats["return_status"] == "Maximum_WallTime_Exceeded"
    assert not stats["success"]
    assert np.isfinite(outputs["x"]).all()
    for limit in (None, 1000.0):
        _, later = toolkit.within_time(limit, lambda: run(solver))
        assert later["iter_count"] > stats["iter_count"]
        assert later["return_status"] == "Solve_Succeeded"


def test_a_problem_that_ipopt_refuses_has_taken_no_iterations():
    x = ca.SX.sym("x")
    for _ in range(10):  # the count would be whatever lay in memory
        solver = toolkit.ipopt({"x": x, "f": x, "g": ca.vertcat(x, x**2)}, {"inputs_check": False})
        _, stats = toolkit.run_ipopt(solver, lbg=1, ubg=1)
        assert (stats["return_status"], stats["iter_count"]) == ("Not_Enough_Degrees_Of_Freedom", 0)


def test_a_spiral_of_thirty_revolutions_converges_from_rough_steering():
    mu, thrust, start = 398_600.4418, 5e-6, 42_164

    def steering(time):
        return np.pi + 0.3 * np.sin(time / 4e4)

    def rates(time, state):
        (r, _, radial, along), angle = state, steering(time)
        lift = along**2 / r - mu / r**2 + thrust * np.sin(angle)
        return radial, along / r, lift, thrust * np.cos(angle) - radial * along / r

    first = start, 0, 0, np.sqrt(mu / start)
    flown = solve_ivp(rates, (0, 7.5 * 86_400), first, rtol=1e-8, max_step=600)
    values = dict(zip(("r", "theta", "vr", "vt"), flown.y, strict=True))
    values |= {"time": flown.t, "beta": steering(flown.t)}
    guess = gpm.Guess({"spiral": values}, propagated=True)
    problem = inward_spiral(start, 7000, thrust)
    assert gpm.solve(problem, guess, max_iterations=80, tolerance=1e-3).objective < 9
