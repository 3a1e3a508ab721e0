"""Three-body arcs by heyoka's Taylor method, several at a time in vector registers."""

import functools

import heyoka
import numpy as np

heyoka.llvm_state.set_diskcache_enabled(False)  # so that its first run compiles, as ours does


@functools.cache
def integrator(mu, tolerance):
    x, y, z, vx, vy, vz = heyoka.make_vars("x", "y", "z", "vx", "vy", "vz")
    across = y**2 + z**2
    earth = (1 - mu) * ((x + mu) ** 2 + across) ** -1.5
    moon = mu * ((x - (1 - mu)) ** 2 + across) ** -1.5
    pull = earth + moon
    equations = [
        (x, vx),
        (y, vy),
        (z, vz),
        (vx, x + 2 * vy - earth * (x + mu) - moon * (x - (1 - mu))),
        (vy, y - 2 * vx - pull * y),
        (vz, -pull * z),
    ]
    width = heyoka.recommended_simd_size()
    return heyoka.taylor_adaptive_batch(equations, np.ones((6, width)), tol=tolerance)


def three_body(mu, starts, times, tolerance):
    batch, ends = integrator(mu, tolerance), np.empty_like(starts)
    count, width = len(starts), batch.batch_size
    for rows in (np.arange(-(-count // width) * width) % count).reshape(-1, width):
        batch.set_time(0.0)
        batch.state[:] = starts[rows].T
        batch.propagate_until(times[rows])
        ends[rows] = batch.state.T
    return ends
