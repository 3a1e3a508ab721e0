"""Earth to Mars in minimum time: an escape spiral, a cruise and a capture spiral."""

from __future__ import annotations

from collections.abc import Callable

import gpm
import warmstart
from missions._earth_mars import legs
from missions._earth_mars.outcome import result_of
from missions._earth_mars.parameters import EarthMars
from missions._earth_mars.plots import draw
from missions._mission import Settings, mission
from missions._result import Result

_MAX_NODES = 30_000


def _problems(p: EarthMars, result: Result) -> dict[str, gpm.Problem]:
    escape, capture = (result.solutions[leg][leg] for leg in ("escape", "capture"))
    return {
        "escape": legs.spiral_problem(p, "escape"),
        "cruise": legs.cruise_problem(p, escape, capture),
        "capture": legs.spiral_problem(p, "capture"),
        "joint": legs.joint_problem(p),
    }


def _escape_problem(p: EarthMars) -> gpm.Problem:
    return legs.spiral_problem(p, "escape")


@mission(EarthMars, plots=draw, subject=_escape_problem, problems=_problems)
def earth_mars(p: EarthMars, settings: Settings) -> Result:
    """The quickest flight from an Earth orbit to a Mars orbit under constant acceleration.

    The legs are solved one by one from no guess, and then together. `objective` is the joint
    flight time in days, and `solutions` holds "escape", "cruise", "capture" and "joint".
    """

    def news(part: str) -> Callable[[str], None]:
        return lambda text: settings.report(f"{part}: {text}")

    def search(problem: gpm.Problem) -> gpm.Solution:
        return warmstart.solve(
            problem,
            seed=settings.seed,
            guess=settings.guess.solutions.get(problem.name) if settings.guess else None,
            search=settings.search,
            search_nodes=p.search_nodes,
            mesh=legs.first_mesh(p, problem.name),
            refine=True,
            tolerance=p.tolerance,
            max_nodes=_MAX_NODES,
            progress=news(problem.name),
        )

    escape, capture = (search(legs.spiral_problem(p, leg)) for leg in ("escape", "capture"))
    cruise = search(legs.cruise_problem(p, escape["escape"], capture["capture"]))
    solutions = {"escape": escape, "cruise": cruise, "capture": capture}
    phases = {leg: solution[leg] for leg, solution in solutions.items()}
    solutions["joint"] = gpm.solve(
        legs.joint_problem(p),
        gpm.Guess(phases, cruise.parameters),
        {leg: phase.mesh for leg, phase in phases.items()},
        refine=True,
        tolerance=p.tolerance,
        max_nodes=_MAX_NODES,
        progress=news("all three legs"),
    )
    return result_of(p, solutions)
