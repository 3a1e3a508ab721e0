"""Lambert problems by lamberthub's Izzo solver."""

import numba
import numpy as np
from lamberthub import izzo2015


def each(mu, first, second, times):
    velocities = np.empty_like(first)
    for row in range(len(times)):
        # Its own defaults, spelt out because numba is slow to fill in omitted arguments.
        pair = izzo2015(mu, first[row], second[row], times[row], 0, True, True, 35, 1e-5, 1e-7)
        velocities[row] = pair[0]
    return velocities


LOOPS = {"python": each, "compiled": numba.njit(each)}


def lambert(mu, first, second, times, loop):
    return LOOPS[loop](mu, first, second, times)
