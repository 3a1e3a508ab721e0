"""The transfer as an optimal-control problem, with the angle swept in the place of time."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

import gpm
from missions._low_thrust.equinoctial import ELEMENTS, from_cartesian, rates, to_cartesian
from missions._low_thrust.parameters import DAY_S
from missions._low_thrust.route import Orbit, Route, Track


def transfer_problem(route: Route, start: float, sweep: float) -> gpm.Problem:
    """The problem whose longitude starts near `start` and grows by about `sweep` radians."""
    case, target = route.case, route.target
    problem = gpm.Problem("transfer")
    first, begin = _fixed_end(route.origin, start, case.mu, not case.excess_speed_km_s)
    last, end = _fixed_end(target, start + sweep, case.mu, True)
    if isinstance(target, Orbit):
        free = [name for name in ("node", "argument") if getattr(target, name) is None]
        angles = {name: problem.parameter(name, unit="rad") for name in free}
        last = target.elements(angles.get("node"), angles.get("argument"))
    phase = problem.phase(
        "transfer", duration=(sweep / 3, 2 * sweep + np.pi), time_unit="angle swept, rad"
    )
    elements = [
        phase.state(name, initial=initial, final=final, unit="km" if name == "p" else "")
        for name, initial, final in zip(ELEMENTS, first, last, strict=True)
    ]
    days = phase.state("days", initial=0, final=case.flight_range)
    longitude = phase.state("longitude", initial=begin, final=end, unit="rad")
    mass = phase.state("mass", initial=case.mass_kg, bounds=(case.lightest, None), unit="kg")
    throttle = phase.control("throttle", bounds=(0, 1)) if case.least == "propellant" else 1.0
    force = case.thrust_n / 1000 * throttle
    change = rates(case, elements, longitude, force / mass * phase.direction("direction"))
    phase.dynamics(**dict(zip([*ELEMENTS, "days", "longitude"], change.elements(), strict=True)))
    phase.dynamics(mass=-force / case.exhaust_speed * DAY_S * change[5])
    p, f, g = elements[:3]
    floor = case.radius + case.least_altitude_km
    height = p / floor - (1 + f * ca.cos(longitude) + g * ca.sin(longitude))
    phase.path(height >= 0, name="the least altitude")

    state = ca.vertcat(*to_cartesian(elements, longitude, case.mu))
    departure = 0.0
    if case.window_days:
        departure = problem.parameter("departure", bounds=(0, case.window_days), unit="days")
    if begin is None:
        leaving = route.origin.symbolic(departure)
        if case.excess_speed_km_s:
            excess = problem.parameter("excess", size=3, unit="km/s")
            problem.constrain(ca.sumsqr(excess) <= case.excess_speed_km_s**2, name="excess speed")
            leaving = leaving + ca.vertcat(0, 0, 0, excess)
        problem.constrain(phase.initial(state) == leaving, name="the origin's state")
    if isinstance(target, Track) and end is None:
        arriving = target.symbolic(departure + phase.final(days))
        problem.constrain(phase.final(state) == arriving, name="the target's state")

    if case.least == "time":
        problem.minimize(phase.final(days))
    else:
        problem.maximize(phase.final(mass))
    return problem


def parameter_names(route: Route) -> list[str]:
    """The static unknowns of `transfer_problem`."""
    names = ["departure"] * bool(route.case.window_days)
    names += ["excess"] * bool(route.case.excess_speed_km_s)
    if isinstance(route.target, Orbit):
        names += [name for name in ("node", "argument") if getattr(route.target, name) is None]
    return names


def _fixed_end(end: Track | Orbit, near: float, mu: float, exact: bool) -> tuple[list[Any], Any]:
    """The elements and the longitude of an end that leaves no choice; None where it does."""
    if isinstance(end, Orbit) or end.moves or not exact:
        return [None] * 5, None
    (elements,), (longitude,) = from_cartesian(end.states(np.zeros(1)), mu)
    return elements.tolist(), longitude + 2 * np.pi * round((near - longitude) / (2 * np.pi))
