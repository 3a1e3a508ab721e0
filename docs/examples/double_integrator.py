"""Bring a mass to rest at the origin in least time. The force switches once."""

import gpm
import warmstart


def build() -> gpm.Problem:
    problem = gpm.Problem("double integrator")
    move = problem.phase("move")
    move.state("x", initial=1, final=0)
    v = move.state("v", initial=0, final=0)
    u = move.control("u", bounds=(-1, 1))
    move.dynamics(x=v, v=u)
    problem.minimize(move.duration)
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
