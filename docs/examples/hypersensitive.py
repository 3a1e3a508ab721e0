"""Rao and Mease's hypersensitive problem: all the action is in two thin layers at the ends."""

import gpm
import warmstart


def build() -> gpm.Problem:
    problem = gpm.Problem("hypersensitive")
    wait = problem.phase("wait", duration=10_000)
    y = wait.state("y", initial=1, final=1.5)
    u = wait.control("u")
    wait.dynamics(y=-(y**3) + u)
    problem.minimize(wait.integral((y**2 + u**2) / 2))
    return problem


if __name__ == "__main__":
    print(warmstart.solve(build()))
