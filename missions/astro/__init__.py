"""Astrodynamics, a batch at a time: conics, relative motion, three bodies and the planets."""

from missions.astro._elements import Elements, elements_from_state, state_from_elements
from missions.astro._kepler import kepler
from missions.astro._lambert import LambertArc, lambert, lambert_arcs
from missions.astro._planets import planet_state
from missions.astro._relative import clohessy_wiltshire, from_target_frame, to_target_frame
from missions.astro._sky_frames import change_frame
from missions.astro._three_body import PeriodicOrbit, ThreeBody

__all__ = [
    "Elements",
    "LambertArc",
    "PeriodicOrbit",
    "ThreeBody",
    "change_frame",
    "clohessy_wiltshire",
    "elements_from_state",
    "from_target_frame",
    "kepler",
    "lambert",
    "lambert_arcs",
    "planet_state",
    "state_from_elements",
    "to_target_frame",
]
