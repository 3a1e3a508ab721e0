"""The planets by name and date."""

from __future__ import annotations

import datetime
import os

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpm import ProblemError
from missions.astro._constants import AU_KM
from missions.astro._sky_frames import change_frame
from missions.astro._spk import open_kernel

PLANETS = ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune")

_J2000 = datetime.datetime(2000, 1, 1, 12)
_DAY = datetime.timedelta(days=1)
# Days either side of J2000 for which ERFA states each series' accuracy.
_EARTH_REACH, _OTHERS_REACH = erfa.DJC, erfa.DJM


def planet_state(
    name: str,
    date: datetime.date | str,
    days: ArrayLike = 0.0,
    *,
    frame: str = "ecliptic",
    kernel: str | os.PathLike[str] | None = None,
) -> NDArray[np.float64]:
    """A planet's heliocentric position (km) and velocity (km/s), `days` after `date`.

    The shape is that of `days` with a last axis of 6. `date` is a date, a datetime or ISO 8601
    text, in TDB and so with no time zone. `frame` is "ecliptic" (of J2000), "icrf" or "eme2000".
    The states come from ERFA's series, or from the JPL SPK file `kernel` (extra ``jpl``).
    A date that the ephemeris does not cover raises `gpm.ProblemError`.
    """
    planet = str(name).strip().lower()
    if planet not in PLANETS:
        raise ProblemError(f"The planet is {name!r}; expected one of {', '.join(PLANETS)}.")
    number = PLANETS.index(planet) + 1
    elapsed = (_read_date(date) - _J2000) / _DAY + _read_days(days)
    times = elapsed.ravel()
    if kernel is None:
        reach = _EARTH_REACH if planet == "earth" else _OTHERS_REACH
        _check_covered(planet, times, (-reach, reach), "the built-in ephemeris")
        states = _from_series(number, times)
    else:
        with open_kernel(kernel) as opened:
            _check_covered(planet, times, opened.span(number), os.fspath(kernel))
            states = opened.heliocentric(number, times)
    return change_frame(states, "icrf", frame).reshape(*elapsed.shape, 6)


def _from_series(number: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
    # The general series gives the Earth-Moon barycentre, 4,700 km and 12 m/s from the Earth.
    earth = PLANETS[number - 1] == "earth"
    found = erfa.epv00(erfa.DJ00, times)[0] if earth else erfa.plan94(erfa.DJ00, times, number)
    states = np.hstack([found["p"], found["v"] / erfa.DAYSEC]) * AU_KM
    return states if earth else change_frame(states, "eme2000", "icrf")


def _read_date(date: object) -> datetime.datetime:
    try:
        moment = datetime.datetime.fromisoformat(str(date).strip())
    except ValueError:
        moment = None
    if moment is None or isinstance(date, int | float):
        raise ProblemError(
            f"date is {date!r}; expected one date such as '2028-11-01' or '2028-11-01T06:30'. "
            "For many dates, give the first and an array of days after it."
        )
    if moment.tzinfo is not None:
        raise ProblemError(
            f"date is {date!r}, which has a time zone; expected TDB, which has none. "
            "Since 2017, TDB is UTC plus 69.2 s."
        )
    return moment


def _read_days(days: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(days)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ProblemError(f"days is {days!r:.80}; expected finite numbers of days.")
    return values.astype(float)


def _check_covered(
    planet: str, times: NDArray[np.float64], span: tuple[float, float], source: str
) -> None:
    for time in times[(times < span[0]) | (times > span[1])][:1]:
        raise ProblemError(
            f"{_day_text(time)} is outside {source}, which has {planet.title()} from "
            f"{_day_text(span[0])} to {_day_text(span[1])}. Choose another date, or give an SPK "
            "file that covers this one."
        )


def _day_text(time: float) -> str:
    """Through NumPy, since kernels reach beyond the years that `datetime` holds."""
    return str(np.datetime64("2000-01-01") + int(np.clip(np.floor(time + 0.5), -1e15, 1e15)))
