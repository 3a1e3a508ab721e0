"""The quickest slide from rest at the origin to (2, 2), with y downward."""

from casadi import cos, sin

import gpm
import warmstart


def build() -> gpm.Problem:
    problem = gpm.Problem("brachistochrone")
    slide = problem.phase("slide")
    slide.state("x", initial=0, final=2, unit="m")
    slide.state("y", initial=0, final=2, unit="m")
    v = slide.state("v", initial=0, unit="m/s")
    u = slide.angle("u")
    slide.dynamics(x=v * sin(u), y=v * cos(u), v=9.8 * cos(u))
    problem.minimize(slide.duration)
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
