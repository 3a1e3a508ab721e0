from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import gpm
import warmstart
from gpm.toolkit import InitialGuess, model_of
from tests.known_answers import example
from tests.problems.catalogue import CASES
from warmstart._encodings.encoding import Ranges
from warmstart._encodings.shooting import Shooting
from warmstart._hybrid.coasts import rewound
from warmstart._hybrid.polish import Polished, Polisher
from warmstart._hybrid.revolutions import with_loop_changed


def swing(duration, timetable=False):
    """An oscillator of period 2 pi, pumped gently from an amplitude of 1 to one of 1.2."""
    problem = gpm.Problem()
    phase = problem.phase("p", duration=duration)
    x, v, u = phase.state("x", initial=1), phase.state("v", initial=0), phase.control("u")
    phase.dynamics(x=v, v=u - x)
    problem.constrain(phase.final(x**2 + v**2) == 1.44)
    if timetable:
        phase.path(x <= 2 + phase.time)
    problem.minimize(phase.integral(u**2))
    return problem


def solved(problem, duration):
    time = np.linspace(0, duration, 200)
    return gpm.solve(problem, {"p": {"time": time, "x": np.cos(time), "v": -np.sin(time)}})


@pytest.mark.parametrize("change", [-1, 1])
def test_a_loop_is_one_period_long(change):
    guesses = list(with_loop_changed(model_of(swing(None)), solved(swing(30), 30), change))
    assert 2 <= len(guesses) <= 30 / (2 * np.pi)  # the loops do not overlap
    for guess in guesses:
        assert guess["p"]["time"][-1] == pytest.approx(30 + change * 2 * np.pi, abs=0.1)


def test_a_fixed_duration_stays_as_it_is():
    guess = next(with_loop_changed(model_of(swing(30)), solved(swing(30), 30), -1))
    assert guess["p"]["time"][-1] == pytest.approx(30)
    assert np.count_nonzero(np.diff(guess["p"]["x"] > 0)) == 8  # of ten crossings


@pytest.mark.parametrize(("duration", "timetable"), [(4, False), (30, True)])
def test_no_loop_is_cut_from_an_open_arc_or_a_timetable(duration, timetable):
    problem = swing(duration, timetable)
    assert not list(with_loop_changed(model_of(problem), solved(problem, duration), -1))


def test_dropping_revolutions_takes_the_nodes_to_a_spiral_that_they_cannot_draw():
    case = CASES["inward_spiral"]
    solution = warmstart.solve(case.build(), encoding="shooting", rounds=2, candidates=1)
    assert solution.objective == pytest.approx(case.value, rel=1e-5)


def test_a_wait_loses_its_idle_revolutions():
    problem = gpm.Problem()
    wait = problem.phase("wait")
    angle = wait.state("angle", initial=0)
    wait.dynamics(angle=1)
    problem.constrain(ca.cos(wait.final(angle)) == np.cos(2))
    problem.constrain(ca.sin(wait.final(angle)) == np.sin(2))
    problem.minimize(wait.duration)
    model, long = model_of(problem), 2 + 10 * np.pi
    reference = InitialGuess(model, {"wait": {"time": [0, long]}})
    encoding = Shooting(model, reference, 14, Ranges(5, 25), 1000)
    genes = encoding.encode(reference)[None]
    assert encoding.objectives(genes) == pytest.approx(long)
    assert encoding.objectives(rewound(encoding, genes)) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("seed", [4, 9])
def test_a_range_of_durations_that_is_too_short_is_moved_within_the_round(seed):
    solution = warmstart.solve(example("escape_spiral"), seed=seed, rounds=1)
    assert solution.objective == pytest.approx(32.891294, rel=1e-6)


def test_a_cut_that_leads_only_on_its_coarse_mesh_gives_way_to_the_true_optimum(monkeypatch):
    problem = example("orbit_raising")
    polisher = Polisher(problem)
    rough = gpm.toolkit.attempt(problem, mesh=gpm.Mesh(4, 4))
    true, false = (
        Polished(replace(rough, objective=value), gpm.Guess(), 0, 0, paused=True)
        for value in (rough.objective, 2.0)
    )
    refined = polisher._attempt

    def attempt(guess, *rest):
        return replace(guess, converged=False) if guess.objective == 2 else refined(guess, *rest)

    monkeypatch.setattr(polisher, "_attempt", attempt)
    monkeypatch.setattr(polisher, "_polish", lambda *_: polisher.optima.append(true) or true)
    monkeypatch.setattr(
        polisher, "_recounted", lambda _: polisher.optima.append(false) or [true, false]
    )
    solution = polisher.polish(gpm.Guess()).solution
    assert solution.verified
    assert solution.objective == pytest.approx(1.5252777, rel=1e-6)
