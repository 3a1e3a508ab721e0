"""Astrodynamics."""

from missions.astro._planets import planet_state
from missions.astro._sky_frames import change_frame

__all__ = ["change_frame", "planet_state"]
