"""A planar robot with two jets parks on least fuel. Each jet is a push less a pull."""

from casadi import cos, pi, sin, sum1

import gpm
import warmstart


def build() -> gpm.Problem:
    problem = gpm.Problem("free-flying robot")
    park = problem.phase("park", duration=12)
    park.state("position", size=2, initial=(-10, -10), final=(0, 0))
    velocity = park.state("velocity", size=2, initial=(0, 0), final=(0, 0))
    heading = park.state("heading", initial=pi / 2, final=0)
    spin = park.state("spin", initial=0, final=0)
    push = park.control("push", size=2, bounds=(0, 1))
    pull = park.control("pull", size=2, bounds=(0, 1))
    jets = push - pull
    park.dynamics(
        position=velocity,
        velocity=[sum1(jets) * cos(heading), sum1(jets) * sin(heading)],
        heading=spin,
        spin=0.2 * (jets[0] - jets[1]),
    )
    problem.minimize(park.integral(sum1(push + pull)))
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
