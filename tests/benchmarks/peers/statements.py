"""The control problems of docs/examples, stated for the peers, with the scaling that they need.

Equations take the peer's own mathematical functions as `fn`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, pi, radians
from typing import Any, NamedTuple

import numpy as np


class Variable(NamedTuple):
    """A vector's components share one name. An end of None is free."""

    name: str
    size: float = 1.0
    initial: float | None = None
    final: float | None = None
    bounds: tuple[float, float] = (-inf, inf)


class Stage(NamedTuple):
    """``rates(fn, time, states, controls)`` hold until a time within `end`.

    The states jump by `jump` on entering the stage.
    """

    rates: Callable[..., Sequence[Any]]
    end: tuple[float, float]
    jump: Sequence[float] = ()


@dataclass(frozen=True)
class Statement:
    """Least ``cost(end time, final states, integral)``, with `ends` zero and `path` in bounds."""

    states: Sequence[Variable]
    controls: Sequence[Variable]
    stages: Sequence[Stage]
    cost: Callable[..., Any]
    cost_size: float = 1.0
    time_size: float = 1.0
    integrand: Callable[..., Any] | None = None
    ends: Callable[..., Sequence[Any]] = lambda fn, states: []
    path: Callable[..., Sequence[Any]] = lambda fn, states, controls: []
    path_bounds: Sequence[tuple[float, float]] = ()


def samples(guess: dict[str, Any], variables: Sequence[Variable]) -> np.ndarray:
    """One phase's guess, with a row for each variable and a column for each of its times."""
    names = dict.fromkeys(variable.name for variable in variables)
    return np.column_stack([guess[name] for name in names]).T


def slide(fn, time, states, controls):
    speed, (angle,) = states[2], controls
    return speed * fn.sin(angle), speed * fn.cos(angle), 9.8 * fn.cos(angle)


def spiral(mu, thrust, fn, time, states, controls):
    (r, _, radial, along), (angle,) = states, controls
    push, turn = thrust(time), along / r
    lift = along * turn - mu / r**2
    return radial, turn, lift + push * fn.sin(angle), push * fn.cos(angle) - radial * turn


def rocket(fn, time, states, controls):
    (height, speed, mass), (thrust,) = states, controls
    drag = 5.49153484923381e-5 * speed**2 * fn.exp(-height / 23800)
    return speed, (thrust - drag) / mass - 32.174, -thrust / 1580.9425279876559


def glide(fn, time, states, controls):
    (height, latitude, speed, slope, azimuth), (attack, bank) = states, controls
    r, roll = 20_902_900 + height, bank * pi / 180
    gravity, rate = 0.140765e17 / r**2, speed * fn.cos(slope) / r
    pressure = 0.002378 * fn.exp(-height / 23_800) * speed**2 * 2690 / (2 * 203_000 / 32.2)
    veer = pressure * (0.029244 * attack - 0.20704) / speed
    return (
        speed * fn.sin(slope),
        rate * fn.cos(azimuth),
        -pressure * (0.07854 - 0.61592e-2 * attack + 0.621408e-3 * attack**2)
        - gravity * fn.sin(slope),
        veer * fn.cos(roll) + rate - gravity * fn.cos(slope) / speed,
        veer * fn.sin(roll) / fn.cos(slope) + rate * fn.sin(azimuth) * fn.tan(latitude),
    )


EARTH_MU, EARTH_RADIUS, EARTH_SPIN = 3.986012e14, 6_378_145.0, 7.29211585e-5


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def cross(a, b):
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def ascent(thrust, flow, fn, time, states, controls):
    place, velocity, mass = states[:3], states[3:6], states[6]
    wind = velocity[0] + EARTH_SPIN * place[1], velocity[1] - EARTH_SPIN * place[0], velocity[2]
    r = fn.sqrt(dot(place, place))
    drag = pi * 1.225 * fn.exp((EARTH_RADIUS - r) / 7200) * fn.sqrt(dot(wind, wind))
    forces = zip(place, controls, wind, strict=True)
    change = [(thrust * u - drag * w) / mass - EARTH_MU * x / r**3 for x, u, w in forces]
    return *velocity, *change, -flow


def transfer_orbit_axes() -> np.ndarray:
    """Rows: towards the perigee, a quarter turn ahead of it, and the pole."""
    node, tilt, argument = np.radians([269.8, 28.5, 130.5])
    line = np.array([np.cos(node), np.sin(node), 0])
    pole = np.array([np.sin(tilt) * line[1], -np.sin(tilt) * line[0], np.cos(tilt)])
    perigee = np.cos(argument) * line + np.sin(argument) * np.cross(pole, line)
    return np.array([perigee, np.cross(pole, perigee), pole])


def off_transfer_orbit(fn, states):
    place, velocity = states[:3], states[3:6]
    perigee, ahead, pole = transfer_orbit_axes().tolist()
    wanted = (EARTH_MU * 24_361_140 * (1 - 0.7308**2)) ** 0.5
    momentum, r = cross(place, velocity), fn.sqrt(dot(place, place))
    shape = [a / EARTH_MU - x / r for a, x in zip(cross(velocity, momentum), place, strict=True)]
    plane = [h / wanted - axis for h, axis in zip(momentum, pole, strict=True)]
    return *plane, dot(shape, perigee) - 0.7308, dot(shape, ahead)


def delta_iii() -> Statement:
    def stage(boosters, end, dropped):
        thrust, flow = 1_083_100 + boosters * 628_500, 95_550 / 261 + boosters * 17_010 / 75.2
        return Stage(partial(ascent, thrust, flow), (end, end), [0] * 6 + [-dropped])

    pad = [EARTH_RADIUS * np.cos(radians(28.5)), 0, EARTH_RADIUS * np.sin(radians(28.5))]
    last = Stage(partial(ascent, 110_094, 16_820 / 700), (261, 961), [0] * 6 + [-8830])
    return Statement(
        states=[
            *(Variable("r", EARTH_RADIUS, x) for x in pad),
            *(Variable("v", 7900, v) for v in cross([0, 0, EARTH_SPIN], pad)),
            Variable("m", 3e5, 301_454, bounds=(4164, inf)),
        ],
        controls=[Variable("u", bounds=(-1.1, 1.1))] * 3,
        stages=[stage(6, 75.2, 0), stage(3, 150.4, 6 * 2280), stage(0, 261, 3 * 2280), last],
        cost=lambda end, x, integral: -x[6],
        cost_size=1e4,
        time_size=800,
        ends=off_transfer_orbit,
        path=lambda fn, x, u: [dot(u, u), fn.sqrt(dot(x[:3], x[:3])) / EARTH_RADIUS],
        path_bounds=[(1, 1), (1, inf)],
    )


PARKING, ESCAPE, SPIRAL_MU = 6.6 * 6378.137, 145 * 6378.137, 398_600.4418

STATEMENTS = {
    "brachistochrone": Statement(
        states=[Variable("x", 2, 0, 2), Variable("y", 2, 0, 2), Variable("v", 6, 0)],
        controls=[Variable("u", bounds=(-pi, pi))],
        stages=[Stage(slide, (0, inf))],
        cost=lambda end, x, integral: end,
    ),
    "orbit_raising": Statement(
        states=[
            Variable("r", 1, 1),
            Variable("theta", 1, 0),
            Variable("vr", 1, 0, 0),
            Variable("vt", 1, 1),
        ],
        controls=[Variable("beta", bounds=(-pi, 2 * pi))],
        stages=[Stage(partial(spiral, 1, lambda t: 0.1405 / (1 - 0.0749 * t)), (3.32, 3.32))],
        cost=lambda end, x, integral: -x[0],
        ends=lambda fn, x: [x[3] - 1 / fn.sqrt(x[0])],
    ),
    "escape_spiral": Statement(
        states=[
            Variable("r", 3e5, PARKING, ESCAPE),
            Variable("theta", 60, 0),
            Variable("vr", 1, 0),
            Variable("vt", 3, (SPIRAL_MU / PARKING) ** 0.5),
        ],
        controls=[Variable("beta", bounds=(-pi, pi))],
        stages=[Stage(partial(spiral, SPIRAL_MU, lambda t: 9.80665e-7), (0, inf))],
        cost=lambda end, x, integral: end / 86_400,
        cost_size=30,
        time_size=3e6,
    ),
    "shuttle": Statement(
        states=[
            Variable("h", 2e5, 260_000, 80_000, (0, inf)),
            Variable("latitude", 0.5, 0, bounds=(-1.5, 1.5)),
            Variable("v", 2e4, 25_600, 2500, (1, inf)),
            Variable("slope", 0.1, radians(-1), radians(-5), (-1.5, 1.5)),
            Variable("azimuth", 1, pi / 2),
        ],
        controls=[Variable("attack", 30, bounds=(-90, 90)), Variable("bank", 60, bounds=(-90, 1))],
        stages=[Stage(glide, (0, inf))],
        cost=lambda end, x, integral: -x[1] * 180 / pi,
        cost_size=30,
        time_size=2000,
    ),
    "goddard": Statement(
        states=[Variable("h", 2e4, 0), Variable("v", 800, 0), Variable("m", 3, 3, 1, (1, 3))],
        controls=[Variable("thrust", 200, bounds=(0, 193.044))],
        stages=[Stage(rocket, (20, 100))],
        cost=lambda end, x, integral: -x[0],
        cost_size=2e4,
        time_size=40,
    ),
    "hypersensitive": Statement(
        states=[Variable("y", 1, 1, 1.5)],
        controls=[Variable("u")],
        stages=[Stage(lambda fn, t, x, u: [u[0] - x[0] ** 3], (10_000, 10_000))],
        cost=lambda end, x, integral: integral,
        integrand=lambda x, u: (x[0] ** 2 + u[0] ** 2) / 2,
    ),
    "delta_iii": delta_iii(),
}
