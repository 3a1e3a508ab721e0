import pytest

import gpm


@pytest.fixture
def line():
    """A problem with x' = u from 0 to 1 in time 3, and no objective yet."""
    problem = gpm.Problem("line")
    phase = problem.phase("move", duration=3)
    x, u = phase.state("x", initial=0, final=1), phase.control("u")
    phase.dynamics(x=u)
    return problem, phase, x, u
