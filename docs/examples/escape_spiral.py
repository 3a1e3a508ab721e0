"""The quickest low-thrust spiral from 6.6 to 145 Earth radii, in kilometres and seconds."""

from casadi import cos, sin

import gpm
import warmstart

MU, RADIUS, DAY = 398_600.4418, 6378.137, 86_400


def build(inner=6.6 * RADIUS, outer=145 * RADIUS, thrust=9.80665e-7) -> gpm.Problem:
    problem = gpm.Problem("escape spiral")
    spiral = problem.phase("spiral", time_unit="s")
    r = spiral.state("r", initial=inner, final=outer, unit="km")
    spiral.state("theta", initial=0, unit="rad")
    vr = spiral.state("vr", initial=0, unit="km/s")
    vt = spiral.state("vt", initial=(MU / inner) ** 0.5, unit="km/s")
    beta = spiral.angle("beta")
    spiral.dynamics(
        r=vr,
        theta=vt / r,
        vr=vt**2 / r - MU / r**2 + thrust * sin(beta),
        vt=-vr * vt / r + thrust * cos(beta),
    )
    problem.minimize(spiral.duration / DAY)
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
