"""Bryson and Denham's problem: turn a mass round with least effort, short of a wall."""

import gpm
import warmstart


def build() -> gpm.Problem:
    problem = gpm.Problem("Bryson-Denham")
    turn = problem.phase("turn", duration=1)
    x = turn.state("x", initial=0, final=0)
    v = turn.state("v", initial=1, final=-1)
    u = turn.control("u")
    turn.dynamics(x=v, v=u)
    turn.path(x <= 1 / 9)
    problem.minimize(turn.integral(u**2 / 2))
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
