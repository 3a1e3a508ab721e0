import casadi as ca
import numpy as np
import pytest

import gpm
from gpm._collocation.scaling import measure
from gpm._collocation.starting_point import starting_point
from gpm._collocation.transcription import Transcription
from gpm._mesh.mesh import plain_grid
from gpm.toolkit import model_of


def odometer(reader=None, **limits):
    """x = t / 3 is the cheapest way, and `area` is 2 plus its integral."""
    problem = gpm.Problem()
    phase = problem.phase("p", duration=3)
    x, u = phase.state("x", initial=0, final=1), phase.control("u")
    area = phase.state("area", initial=2, **limits)
    phase.dynamics(x=u, area=x)
    if reader:
        reader(problem, phase, area)
    problem.minimize(phase.integral(u**2 / 2))
    return problem


def unknowns(problem):
    model = model_of(problem)
    start, grid = starting_point(model, None), plain_grid(np.linspace(0, 1, 4), 5, 1)
    return len(Transcription(model, [grid], start, measure(model, start)).nlp.sizes)


def test_a_state_that_nothing_reads_is_filled_in_between_the_boundaries():
    solved = gpm.solve(odometer(), mesh=gpm.Mesh([3, 5, 4], boundaries=[0, 0.2, 0.7, 1]))["p"]
    times = np.linspace(0, 3, 50)
    assert solved.at(times)["area"] == pytest.approx(2 + times**2 / 6, abs=1e-9)
    assert solved.costate(times)["area"] == pytest.approx(0, abs=1e-9)
    assert solved.costate(times)["x"] == pytest.approx(-1 / 3, abs=1e-8)


@pytest.mark.parametrize(
    "reading",
    [
        {"bounds": (0, 10)},
        {"final": 3},
        {"reader": lambda problem, phase, area: problem.constrain(phase.final(area**2) <= 10)},
        {"reader": lambda problem, phase, area: phase.path(ca.floor(area) <= 9)},
    ],
)
def test_a_state_is_on_the_nodes_only_if_something_reads_or_limits_it(reading):
    assert unknowns(odometer(**reading)) == unknowns(odometer()) + 15
