"""The target's frame and the Clohessy-Wiltshire matrix, against two-body motion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from missions import astro

MU = 398600.4418


def test_axes_point_as_documented():
    target, above_and_ahead = (7000, 0, 0, 0, 7.5, 0), (7001, 2, 3, 0, 7.5, 0)
    assert_allclose(astro.to_target_frame(above_and_ahead, target)[:3], (1, 2, 3))
    assert_allclose(astro.to_target_frame(above_and_ahead, target, "lvlh")[:3], (2, -3, -1))


@pytest.mark.parametrize("axes", ["rtn", "lvlh"])
def test_relative_velocity_is_the_rate_of_relative_position(axes):
    target = astro.state_from_elements(astro.Elements(9000, 0.3, 1, 2, 3, 1), MU)
    relative = np.array([50, -20, 10, 0.01, 0.02, -0.03])
    chaser, times = astro.from_target_frame(relative, target, axes), [-0.05, 0, 0.05]
    seen = astro.to_target_frame(
        astro.kepler(chaser, times, MU), astro.kepler(target, times, MU), axes
    )
    assert_allclose(seen[1], relative, atol=1e-11)
    assert_allclose((seen[2, :3] - seen[0, :3]) / 0.1, relative[3:], atol=1e-9)


def test_transition_matrix_is_the_exponential_of_hills_equations():
    n, times = 0.7, np.array([-3, 0, 1e-6, 2, 40])
    hill = np.eye(6, k=3)
    hill[3, 0], hill[3, 4], hill[4, 3], hill[5, 2] = 3 * n**2, 2 * n, -2 * n, -(n**2)
    assert_allclose(astro.clohessy_wiltshire(n, times), [expm(hill * t) for t in times], atol=1e-10)


def test_linear_error_falls_with_the_square_of_the_distance():
    target = astro.state_from_elements(astro.Elements(7000, 0, 1, 2), MU)
    matrix = astro.clohessy_wiltshire(np.sqrt(MU / 7000**3), 4000)
    starts = np.outer([1, 0.1], [1, -2, 1.5, 1e-3, -1e-3, 2e-3])
    flown = astro.kepler(astro.from_target_frame(starts, target), 4000, MU)
    seen = astro.to_target_frame(flown, astro.kepler(target, 4000, MU))
    far, near = np.linalg.norm(seen - starts @ matrix.T, axis=1)
    assert far / near == pytest.approx(100, rel=0.01)
