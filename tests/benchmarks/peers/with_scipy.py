"""Three-body arcs by a loop over SciPy's DOP853."""

import numpy as np
from scipy.integrate import solve_ivp


def rates(time, state, mu):
    x, y, z, vx, vy, vz = state.tolist()
    earth = (1 - mu) * ((x + mu) ** 2 + y * y + z * z) ** -1.5
    moon = mu * ((x - 1 + mu) ** 2 + y * y + z * z) ** -1.5
    along = x + 2 * vy - earth * (x + mu) - moon * (x - 1 + mu)
    return vx, vy, vz, along, y - 2 * vx - (earth + moon) * y, -(earth + moon) * z


def flight(mu, start, time, tolerance):
    """The state at each step, in columns."""
    return solve_ivp(rates, (0, time), start, "DOP853", rtol=tolerance, atol=tolerance, args=[mu]).y


def three_body(mu, starts, times, tolerance):
    arcs = zip(starts, times, strict=True)
    return np.array([flight(mu, start, time, tolerance)[:, -1] for start, time in arcs])
