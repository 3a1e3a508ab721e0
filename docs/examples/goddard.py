"""Goddard's sounding rocket: full thrust, a singular arc, then a coast. Feet, seconds, slugs."""

from casadi import exp

import gpm
import warmstart

DRAG, EXHAUST_SPEED = 5.49153484923381e-5, 1580.9425279876559


def build() -> gpm.Problem:
    problem = gpm.Problem("Goddard rocket")
    ascent = problem.phase("ascent", duration=(20, 100), time_unit="s")
    h = ascent.state("h", initial=0, unit="ft")
    v = ascent.state("v", initial=0, unit="ft/s")
    m = ascent.state("m", initial=3, final=1, unit="slug")
    thrust = ascent.control("thrust", bounds=(0, 193.044), unit="lbf")
    drag = DRAG * v**2 * exp(-h / 23800)
    ascent.dynamics(h=v, v=(thrust - drag) / m - 32.174, m=-thrust / EXHAUST_SPEED)
    problem.maximize(ascent.final(h))
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
