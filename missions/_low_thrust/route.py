"""Where a transfer starts and ends, as functions of the days since the earliest departure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.polynomial import chebyshev
from scipy.fft import dct

from gpm import ProblemError
from missions import astro
from missions._low_thrust.equinoctial import from_classical
from missions._low_thrust.parameters import DAY_S, LowThrust

_MOST_TERMS = 4096


class Track:
    """A body's state from `first` to `last` day as a Chebyshev series, which an NLP can follow."""

    def __init__(
        self, name: str, states: Callable[[Any], Any], first: float, last: float, tolerance: float
    ) -> None:
        self.true_states, self._middle, self._half = states, (first + last) / 2, (last - first) / 2
        states(np.array([first, last]))  # refuses dates that the ephemeris lacks
        count = 32
        while True:
            places = np.cos(np.pi * (np.arange(count) + 0.5) / count)
            series = dct(states(self._middle + self._half * places), axis=0) / count
            series[0] /= 2
            sizes = np.linalg.norm(series.reshape(-1, 2, 3), axis=2)
            tails = np.cumsum((sizes / sizes.max(axis=0)).max(axis=1)[::-1])[::-1]
            needed = np.count_nonzero(tails > 0.03 * tolerance)
            if needed < 0.8 * count:
                break
            count *= 2
            if count > _MOST_TERMS:
                raise ProblemError(
                    f"The {name} makes too many revolutions between days {first:g} and {last:g} to "
                    "follow. Narrow window_days or the range of flight times."
                )
        self._series, self.moves = series[:needed], needed > 1

    def states(self, days: Any) -> Any:
        """``[n, 6]`` in km and km/s."""
        return chebyshev.chebval((days - self._middle) / (self._half or 1.0), self._series).T

    def symbolic(self, day: Any) -> Any:
        """The state as an expression in `day`, by Clenshaw's recurrence."""
        place, later, latest = (day - self._middle) / (self._half or 1.0), 0.0, 0.0
        for term in self._series[:0:-1]:
            later, latest = ca.DM(term) + 2 * place * later - latest, later
        return ca.DM(self._series[0]) + place * later - latest


@dataclass(frozen=True)
class Orbit:
    """An ellipse in km and radians. A node or an argument of None is free."""

    rectum: float
    eccentricity: float
    inclination: float
    node: float | None
    argument: float | None

    @classmethod
    def of(cls, case: LowThrust, end: str) -> Orbit:
        """The orbit that the keys of `end` state. An angle that means nothing on it is zero."""
        low = getattr(case, f"{end}_periapsis_km")
        high = getattr(case, f"{end}_apoapsis_km") or low
        tilt, node, argument = (
            None if (degrees := getattr(case, f"{end}_{name}_deg")) is None else np.radians(degrees)
            for name in ("inclination", "node", "argument")
        )
        node = 0.0 if node is None and not tilt else node
        argument = 0.0 if argument is None and high == low else argument
        return cls(
            2 * low * high / (low + high), (high - low) / (high + low), tilt or 0.0, node, argument
        )

    def elements(self, node: Any, argument: Any) -> list[Any]:
        """Its equinoctial elements, with `node` and `argument` standing in where they are free."""
        node = node if self.node is None else self.node
        argument = argument if self.argument is None else self.argument
        return from_classical(self.rectum, self.eccentricity, self.inclination, node, argument)


@dataclass(frozen=True)
class Route:
    """The two ends of `case`. A target that is an `Orbit` may be reached anywhere."""

    case: LowThrust
    origin: Track
    target: Track | Orbit

    @classmethod
    def of(cls, case: LowThrust) -> Route:
        shortest, longest = case.flight_range
        origin = Track("origin", _motion(case, "origin"), 0.0, case.window_days, case.tolerance)
        if case.target == "orbit" and case.target_anomaly_deg is None:
            return cls(case, origin, Orbit.of(case, "target"))
        days = shortest, case.window_days + longest
        return cls(case, origin, Track("target", _motion(case, "target"), *days, case.tolerance))


def _motion(case: LowThrust, end: str) -> Callable[[Any], Any]:
    kind = getattr(case, end)
    if kind == "state":
        state = [*getattr(case, f"{end}_position_km"), *getattr(case, f"{end}_velocity_km_s")]
        return lambda days: np.tile(state, (len(days), 1))
    if kind == "orbit":
        orbit, anomaly = Orbit.of(case, end), np.radians(getattr(case, f"{end}_anomaly_deg") or 0)
        angles = orbit.inclination, orbit.node or 0.0, orbit.argument or 0.0, anomaly
        start = astro.state_from_elements(
            astro.Elements(orbit.rectum, orbit.eccentricity, *angles), case.mu
        )
        return lambda days: astro.kepler(start, days * DAY_S, case.mu)
    if case.departure is None:
        raise ProblemError(
            f"departure is not given; expected a date such as 2028-01-01, as {end} is a planet."
        )
    start = case.departure

    def states(days: Any) -> Any:
        try:
            return astro.planet_state(kind, start, days, frame=case.axes, kernel=case.kernel)
        except ProblemError as error:
            keys = "kernel or departure" if case.kernel else "departure"
            raise ProblemError(f"Check {keys}: {error}") from None

    return states
