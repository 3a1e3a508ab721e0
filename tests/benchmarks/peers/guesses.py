"""The guess and the mesh that both sides start each control problem from."""

from math import pi, radians
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from tests.benchmarks.peers.statements import ESCAPE, STATEMENTS

# For each phase, samples by name. "time" is among them.
Guess = dict[str, dict[str, Any]]


def line(time: float, **ends: tuple[float, float]) -> dict[str, Any]:
    return {"time": (0, time), **ends}


def tangential_spiral() -> Guess:
    """The flight with thrust along the velocity, until it reaches the final radius."""
    statement = STATEMENTS["escape_spiral"]

    def rates(time, states):
        return statement.stages[0].rates(np, time, states, [np.arctan2(*states[2:])])

    def arrived(time, states):
        return states[0] - ESCAPE

    arrived.terminal = True
    start = [state.initial for state in statement.states]
    flown = solve_ivp(rates, (0, 1e8), start, events=arrived, rtol=1e-9, max_step=5000)
    states = {state.name: row for state, row in zip(statement.states, flown.y, strict=True)}
    return {"spiral": {"time": flown.t, **states, "beta": np.arctan2(*flown.y[2:])}}


def eastward_ascent() -> Guess:
    """The flight whose thrust pitches evenly from straight up to due east in 300 s."""
    statement = STATEMENTS["delta_iii"]
    state, start, guess = np.array([one.initial for one in statement.states]), 0.0, {}

    def direction(time, states):
        up = states[:3] / np.linalg.norm(states[:3])
        east, pitch = np.cross([0, 0, 1], up), pi / 2 * min(time / 300, 1)
        return np.cos(pitch) * up + np.sin(pitch) * east / np.linalg.norm(east)

    def rates(time, states, stage):
        return stage.rates(np, time, states, direction(time, states))

    names = ("six boosters", "three boosters", "first stage", "second stage")
    for name, stage in zip(names, statement.stages, strict=True):
        times = np.linspace(start, min(stage.end[1], 900), 20)
        span = times[[0, -1]]
        flown = solve_ivp(
            rates, span, state + stage.jump, t_eval=times, args=[stage], rtol=1e-8
        ).y.T
        guess[name] = {"time": times, "r": flown[:, :3], "v": flown[:, 3:6], "m": flown[:, 6]}
        guess[name]["u"] = np.array(list(map(direction, times, flown)))
        state, start = flown[-1], times[-1]
    return guess


def guess_of(example: str) -> Guess:
    """Straight lines, except where a designer would fly a simple steering law."""
    if example == "escape_spiral":
        return tangential_spiral()
    if example == "delta_iii":
        return eastward_ascent()
    glide = {"h": (260_000, 80_000), "latitude": (0, 0.5), "v": (25_600, 2500)}
    glide |= {"slope": (radians(-1), radians(-5)), "azimuth": (pi / 2, 0)}
    climb = {"r": (1, 1.5), "theta": (0, 2.5), "vr": (0, 0), "vt": (1, 0.8), "beta": (0, 1.5 * pi)}
    return {
        "brachistochrone": {"slide": line(1, x=(0, 2), y=(0, 2), v=(0, 6), u=(0.8, 0.8))},
        "orbit_raising": {"climb": line(3.32, **climb)},
        "shuttle": {"glide": line(2000, **glide, attack=(20, 20), bank=(-45, -45))},
        "goddard": {"ascent": line(40, h=(0, 18_000), v=(0, 0), m=(3, 1), thrust=(190, 0))},
        "hypersensitive": {"wait": line(10_000, y=(1, 1.5), u=(0, 0))},
    }[example]


def boundaries_of(guess: Guess, segments: int) -> np.ndarray:
    """Equal segments, except on the spiral: there half go by swept angle and half by time."""
    even = np.linspace(0, 1, segments + 1)
    if "spiral" not in guess:
        return even
    elapsed, swept = (
        guess["spiral"][name] / guess["spiral"][name][-1] for name in ("time", "theta")
    )
    return np.interp(even, (elapsed + swept) / 2, elapsed)
