"""`warmstart.solve` on kinds of problem that the examples lack, and its promises."""

import pickle
import random
import subprocess
import sys

import casadi as ca
import numpy as np
import pytest

import gpm
import warmstart
from tests.known_answers import example, refly
from tests.problems import many_optima, published
from warmstart._hybrid.exploration import Explorer


def one_phase(duration=None):
    problem = gpm.Problem()
    return problem, problem.phase("p", duration=duration)


def equality_path():
    problem, phase = one_phase()
    phase.state("r", size=2, initial=(0, 0), final=(3, 4))
    u = phase.control("u", size=2)
    phase.dynamics(r=u)
    phase.path(ca.sumsqr(u) == 4)
    problem.minimize(phase.duration)
    return problem, 2.5


def integral_constraint():
    # Dido's problem: the curve of given length that holds most area is a circle's arc.
    problem, phase = one_phase(1)
    y, u = phase.state("y", initial=0, final=0), phase.control("u")
    phase.dynamics(y=u)
    problem.constrain(phase.integral(ca.sqrt(1 + u**2)) == np.pi / 3)
    problem.maximize(phase.integral(y))
    return problem, np.pi / 6 - np.sqrt(3) / 4


def speed_limit():
    problem, phase = one_phase()
    phase.state("x", initial=0, final=10)
    v = phase.state("v", initial=0, final=0, bounds=(-2, 2))
    phase.dynamics(x=v, v=phase.control("u", bounds=(-1, 1)))
    problem.minimize(phase.duration)
    return problem, 7


def obstacle():
    problem, phase = one_phase()
    x, y = phase.state("x", initial=-5, final=5), phase.state("y", initial=0, final=0)
    heading = phase.angle("heading")
    phase.dynamics(x=ca.cos(heading), y=ca.sin(heading))
    phase.path(x**2 + (y - 0.3) ** 2 >= 4)
    problem.minimize(phase.duration)
    away = np.hypot(5, 0.3)
    wrapped = np.pi - 2 * np.arctan(0.3 / 5) - 2 * np.arccos(2 / away)
    return problem, 2 * np.sqrt(away**2 - 4) + 2 * wrapped


def unstable():
    problem, phase = one_phase(20)
    x, u = phase.state("x", initial=1, final=0), phase.control("u")
    phase.dynamics(x=3 * x + u)
    problem.minimize(phase.integral(x**2 + u**2))
    return problem, 3 + np.sqrt(10)  # the Riccati equation's steady value


def stiff():
    problem, phase = one_phase(1)
    x, u = phase.state("x", initial=1), phase.control("u")
    phase.dynamics(x=-1000 * x + u)
    problem.minimize(phase.integral(x**2 + u**2))
    return problem, np.hypot(1000, 1) - 1000


def huge_unbounded_control():
    problem, phase = one_phase(1e-3)
    phase.state("x", initial=0, final=1e4)
    v, u = phase.state("v", initial=0, final=0), phase.control("u")
    phase.dynamics(x=v, v=u)
    problem.minimize(phase.integral(u**2))
    return problem, 12 * 1e4**2 / 1e-3**3


def parameter_and_no_control():
    problem, phase = one_phase()
    aim = problem.parameter("aim", bounds=(0, 1.5))
    x = phase.state("x", initial=0)
    phase.state("y", initial=0, final=0)
    climb = phase.state("climb", initial=100 * ca.sin(aim))
    phase.dynamics(x=100 * ca.cos(aim), y=climb, climb=-10)
    problem.maximize(phase.final(x))
    return problem, 1000


def nothing_to_choose():
    problem, phase = one_phase(1)
    x = phase.state("x", initial=1)
    phase.dynamics(x=x + phase.control("u", bounds=(0, 0)))
    problem.minimize(phase.final(x))
    return problem, np.e


def many_blow_up():
    problem, phase = one_phase(2)
    x = phase.state("x", initial=1)
    phase.dynamics(x=x**2 + phase.control("u", bounds=(-4, 4)))
    problem.minimize(phase.final(x))
    return problem, -2 * np.tanh(4 - np.arctanh(0.5))


@pytest.mark.parametrize(
    "case",
    [
        equality_path,
        integral_constraint,
        speed_limit,
        obstacle,
        unstable,
        stiff,
        huge_unbounded_control,
        parameter_and_no_control,
        nothing_to_choose,
        many_blow_up,
    ],
)
def test_a_closed_form_is_reached_from_no_guess(case):
    problem, exact = case()
    assert warmstart.solve(problem).objective == pytest.approx(exact, rel=1e-5)


def test_a_users_own_spiral_in_kilometres_and_seconds():
    inner, thrust = 30_000, 2e-6
    problem = example("escape_spiral", inner=inner, outer=400_000, thrust=thrust)
    solution = warmstart.solve(problem, seed=3)
    assert refly(problem, solution) < 1e-4
    # Shedding all the orbital speed by slow tangential thrust is a longer way.
    assert 0.5 < solution.objective / (np.sqrt(398_600 / inner) / thrust / 86_400) < 0.9


def test_if_every_individual_blows_up_the_error_says_so():
    problem, phase = one_phase(2)
    x, u = phase.state("x", initial=1), phase.control("u", bounds=(0, 1))
    phase.dynamics(x=x**2 + u)
    problem.minimize(phase.integral(u**2))
    with pytest.raises(gpm.SolveError, match=r"Every individual.*blew up"):
        warmstart.solve(problem)


def test_an_impossible_problem_names_what_could_not_be_met():
    problem, phase = one_phase(1)
    phase.state("x", initial=0, final=10)
    u = phase.control("u", bounds=(-1, 1))
    phase.dynamics(x=u)
    problem.minimize(phase.integral(u**2))
    with pytest.raises(gpm.SolveError, match=r"could not meet p\.final\(x\) = 10") as raised:
        warmstart.solve(problem)
    assert not raised.value.best.verified


def test_one_seed_gives_one_result_and_leaves_global_randomness_alone():
    def global_state():
        return random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002

    before = global_state()
    first, again, other = (warmstart.solve(example("brachistochrone"), seed=s) for s in (4, 4, 5))
    assert global_state() == before
    assert first.to_dict()["phases"] == again.to_dict()["phases"]
    assert np.array_equal(first.search.history, again.search.history)
    assert not np.array_equal(first.search.history, other.search.history)


def test_a_solution_unpickles_in_a_fresh_process():
    solution = warmstart.solve(example("costate_check"))
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).objective)"
    said = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(solution))
    assert float(said) == solution.objective


def test_a_partial_guess_joins_the_search_and_its_worse_optimum_is_listed():
    problem, shortest = obstacle()
    over_the_top = {"p": {"time": [0, 11], "y": [0, 2.5, 0], "heading": [0.8, -0.8]}}
    solution = warmstart.solve(problem, guess=over_the_top)
    assert solution.objective == pytest.approx(shortest, rel=1e-5)
    assert any(other["p"].at(5.5)["y"] > 2 for other in solution.other_optima)
    assert all(one.verified and one.objective > shortest for one in solution.other_optima)


def test_a_guess_outside_the_bounds_does_no_harm():
    problem, exact = speed_limit()
    solution = warmstart.solve(problem, guess={"p": {"u": 50, "v": -9}})
    assert solution.objective == pytest.approx(exact, rel=1e-5)


def test_the_published_encoding_solves_too():
    solution = warmstart.solve(example("orbit_raising"), encoding="collocation", rounds=1)
    assert solution.objective == pytest.approx(1.5252777, rel=1e-6)


def test_a_given_mesh_is_kept_and_warns_if_it_is_too_coarse():
    with pytest.warns(gpm.AccuracyWarning):
        solution = warmstart.solve(example("brachistochrone"), mesh=gpm.Mesh(4))
    assert (solution.total_nodes, solution.verified) == (4, False)


@pytest.mark.parametrize(
    "arguments", [{"seed": -1}, {"encoding": "x"}, {"search": "x"}, {"rounds": 0}, {"mesh": 3}]
)
def test_bad_settings_are_named(arguments):
    with pytest.raises(gpm.ProblemError, match=next(iter(arguments))):
        warmstart.solve(example("costate_check"), **arguments)


def test_a_slew_is_no_worse_than_from_straight_lines():
    # A search this small finds only the long way round, or nothing.
    feeble = warmstart.GA(population=4, generations=1)
    solution = warmstart.solve(published.slew(), search=feeble, rounds=1, candidates=1)
    assert solution.objective == pytest.approx(12 * (np.pi / 2) ** 2 / 10**3, rel=1e-6)


@pytest.mark.parametrize("straight_lines", [None, True])
def test_straight_lines_get_the_second_mesh_that_they_need(straight_lines):
    feeble = {"search": warmstart.GA(population=4, generations=1), "search_nodes": 2, "rounds": 1}
    problem = many_optima.pendulum(0.7)
    first_mesh = gpm.toolkit.attempt(problem, give_up=lambda _: True)
    solution = warmstart.solve(problem, **feeble, straight_lines=straight_lines)
    assert not first_mesh.converged
    assert solution.objective <= gpm.solve(problem).objective * (1 + 1e-6)


@pytest.mark.parametrize(("price_of_effort", "capped"), [(0, True), (0.1, False)])
def test_no_longer_duration_is_searched_once_a_least_time_is_known(price_of_effort, capped):
    problem, phase = one_phase()
    phase.state("x", initial=0, final=1)
    u = phase.control("u", bounds=(-1, 1))
    phase.dynamics(x=u)
    problem.minimize(phase.duration + price_of_effort * phase.integral(u**2))
    best, model = gpm.solve(problem), gpm.toolkit.model_of(problem)
    done = Explorer(model, "shooting").search(None, 3, best, np.random.default_rng(0))
    (gene,) = done.encoding.durations
    assert (done.encoding.scales[gene].upper[0] < 1.2 * best["p"].duration) == capped


def test_rounds_go_on_only_where_starts_disagree():
    easy, vortex = warmstart.solve(example("brachistochrone")), warmstart.solve(published.zermelo())
    assert (easy.termination.reason, easy.termination.rounds) == ("agreed", 1)
    assert vortex.termination.reason == "agreed"
    assert vortex.termination.agreeing_rounds >= 2
    assert vortex.objective == pytest.approx(3.519740, rel=1e-6)
    assert [one.objective for one in vortex.other_optima] == pytest.approx([3.682008], rel=1e-6)


def test_costates_find_a_spiral_that_the_nodes_cannot_draw():
    found = {
        kind: warmstart.solve(many_optima.inward_spiral(), encoding=kind, rounds=1, candidates=1)
        for kind in ("shooting", "costates")
    }
    assert found["costates"].objective < found["shooting"].objective


def test_costates_are_refused_where_no_law_steers():
    with pytest.raises(gpm.ProblemError, match="no simple law"):
        warmstart.solve(equality_path()[0], encoding="costates")


def test_asking_for_the_ga_by_name_is_the_default():
    default, named = (warmstart.solve(example("costate_check"), search=s) for s in (None, "ga"))
    assert np.array_equal(default.search.history, named.search.history)
    assert default.termination == named.termination
    assert default.termination.hits >= 1


def after_the_first_optimum(action):
    """A progress callback that acts when a second candidate's polish begins."""
    lines = []

    def progress(line):
        lines.append(line)
        if line == "polishing a candidate" and lines.count(line) == 2:
            action()

    return progress


def test_ctrl_c_keeps_the_answer():
    def interrupt():
        raise KeyboardInterrupt

    problem, shortest = obstacle()
    under = {"p": {"time": [0, 11], "y": [0, -2.5, 0], "heading": [-0.8, 0.8]}}
    with pytest.raises(gpm.Interrupted) as caught:
        warmstart.solve(problem, guess=under, progress=after_the_first_optimum(interrupt))
    best = caught.value.best
    assert (best.verified, best.termination.reason) == (True, "interrupted")
    assert best.objective == pytest.approx(shortest, rel=1e-5)


def test_a_time_limit_too_short_for_any_attempt_says_so():
    with pytest.raises(gpm.SolveError, match="time limit"):
        warmstart.solve(example("shuttle"), time_limit=1e-6)
