"""Betts's Delta III ascent to a transfer orbit: four phases, with hardware dropped between. SI."""

from itertools import pairwise

import numpy as np
from casadi import cross, dot, exp, norm_2
from scipy.spatial.transform import Rotation

import gpm
import warmstart

MU, RADIUS, SPIN = 3.986012e14, 6_378_145.0, np.array([0, 0, 7.29211585e-5])
PAD = RADIUS * np.array([np.cos(np.radians(28.5)), 0, np.sin(np.radians(28.5))])
LIFT_OFF_MASS = 9 * 19_290 + 104_380 + 19_300 + 4164
# Each engine's thrust and mass flow.
BOOSTER = np.array([628_500, 17_010 / 75.2])
FIRST = np.array([1_083_100, 95_550 / 261])
SECOND = np.array([110_094, 16_820 / 700])
# Each phase's duration, its engines, and the empty mass dropped at its end.
STAGES = {
    "six boosters": (75.2, FIRST + 6 * BOOSTER, 6 * (19_290 - 17_010)),
    "three boosters": (75.2, FIRST + 3 * BOOSTER, 3 * (19_290 - 17_010)),
    "first stage": (110.6, FIRST, 104_380 - 95_550),
    "second stage": ((0, 700), SECOND, 0),
}


def build() -> gpm.Problem:
    problem = gpm.Problem("Delta III ascent")
    flown = []
    for name, (duration, (thrust, flow), dropped) in STAGES.items():
        start = (None,) * 3 if flown else (PAD, np.cross(SPIN, PAD), LIFT_OFF_MASS)
        phase = problem.phase(name, duration=duration, time_unit="s")
        r = phase.state("r", size=3, initial=start[0], unit="m")
        v = phase.state("v", size=3, initial=start[1], unit="m/s")
        m = phase.state("m", initial=start[2], unit="kg")
        u = phase.direction("u")
        wind = v - cross(SPIN, r)
        density = 1.225 * exp(-(norm_2(r) - RADIUS) / 7200)
        drag = -0.5 * 0.5 * 4 * np.pi * density * norm_2(wind) * wind
        phase.dynamics(r=v, v=-MU * r / norm_2(r) ** 3 + (thrust * u + drag) / m, m=-flow)
        phase.path(norm_2(r) >= RADIUS, name="above the ground")
        flown.append((phase, m, dropped))
    for (first, before, dropped), (second, after, _) in pairwise(flown):
        problem.link(first, second)
        problem.constrain(second.initial(after) == first.final(before) - dropped)

    # Five elements fix the angular momentum, and the eccentricity vector within the plane.
    a, e = 24_361_140, 0.7308
    perigee, ahead, pole = Rotation.from_euler("ZXZ", [269.8, 28.5, 130.5], True).as_matrix().T
    momentum = phase.final(cross(r, v))
    eccentricity = phase.final(cross(v, cross(r, v)) / MU - r / norm_2(r))
    problem.constrain(momentum == np.sqrt(MU * a * (1 - e**2)) * pole, name="angular momentum")
    problem.constrain(dot(eccentricity, perigee) == e, dot(eccentricity, ahead) == 0, name="shape")
    problem.maximize(phase.final(m))
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
