"""Betts's Shuttle re-entry: glide to the largest latitude. Feet, seconds, slugs."""

from casadi import cos, exp, pi, sin, tan

import gpm
import warmstart

DEGREE = pi / 180
MASS, AREA = 203_000 / 32.2, 2690


def build() -> gpm.Problem:
    problem = gpm.Problem("Shuttle re-entry")
    glide = problem.phase("glide", time_unit="s")
    h = glide.state("h", initial=260_000, final=80_000, unit="ft")
    latitude = glide.state("latitude", initial=0, unit="rad")
    v = glide.state("v", initial=25_600, final=2500, unit="ft/s")
    slope = glide.state("slope", initial=-1 * DEGREE, final=-5 * DEGREE, unit="rad")
    azimuth = glide.state("azimuth", initial=90 * DEGREE, unit="rad")
    attack = glide.control("attack", bounds=(-90, 90), unit="deg")
    bank = glide.control("bank", bounds=(-90, 1), unit="deg") * DEGREE

    r = 20_902_900 + h
    g = 0.140765e17 / r**2
    load = 0.002378 * exp(-h / 23_800) * v**2 * AREA / (2 * MASS)
    lift = load * (-0.20704 + 0.029244 * attack)
    drag = load * (0.07854 - 0.61592e-2 * attack + 0.621408e-3 * attack**2)
    turn = v / r * cos(slope)
    glide.dynamics(
        h=v * sin(slope),
        latitude=turn * cos(azimuth),
        v=-drag - g * sin(slope),
        slope=lift * cos(bank) / v + turn - g / v * cos(slope),
        azimuth=lift * sin(bank) / (v * cos(slope)) + turn * sin(azimuth) * tan(latitude),
    )
    problem.maximize(glide.final(latitude) / DEGREE)
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
