import numpy as np
import pytest

import gpm


def two_pushes(distance):
    """From rest to rest with a coast of 2 between, where no first push is a false optimum."""
    problem = gpm.Problem()
    push = problem.phase("push", duration=(0, 5))
    push.state("x", initial=0)
    v = push.state("v", initial=0)
    push.dynamics(x=v, v=push.control("u", bounds=(-1, 1)))
    coast = problem.phase("coast", duration=2, like=push)
    coast.dynamics(v=0)
    stop = problem.phase("stop", duration=(0, 5), like=push, final={"x": distance, "v": 0})
    problem.link(push, coast)
    problem.link(coast, stop)
    problem.minimize(stop.final(stop.time))
    return problem


@pytest.mark.parametrize("distance", [1, 2, 4])
def test_a_phase_that_vanishes_under_the_wrong_control_is_tried_with_the_right_one(distance):
    turn = np.sqrt(distance)
    backward = {
        "push": {"time": [0, 0.01], "u": -1},
        "stop": {"time": 2 + turn * np.arange(3), "v": [0, turn, 0], "u": [1, 0, -1]},
    }
    solution = gpm.solve(two_pushes(distance), backward)
    assert solution.objective == pytest.approx(2 * np.sqrt(1 + distance))  # t^2 + 2 t = distance
