"""The simplest problem with a known costate, which is -1/3 throughout."""

import gpm
import warmstart


def build() -> gpm.Problem:
    problem = gpm.Problem("costate check")
    move = problem.phase("move", duration=3)
    move.state("x", initial=0, final=1)
    u = move.control("u")
    move.dynamics(x=u)
    problem.minimize(move.integral(u**2 / 2))
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
