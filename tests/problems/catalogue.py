"""Every problem by name, with the best value known for it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import gpm
from gpm.toolkit import model_of
from tests.known_answers import KNOWN, example
from tests.problems import many_optima, published

OWN = "best of many starts"


class Case(NamedTuple):
    build: Callable[[], gpm.Problem]
    value: float
    source: str
    margin: float = 1e-5  # relative

    def reached_by(self, objective: float) -> bool:
        """Whether `objective` is the best known value, or better."""
        sense = model_of(self.build()).sense
        return sense * (objective - self.value) <= self.margin * abs(self.value)


EXAMPLES = {name: Case(partial(example, name), *known) for name, known in KNOWN.items()}
EXAMPLES["free_flying_robot"] = Case(partial(example, "free_flying_robot"), 7.688619, OWN)
EXAMPLES["escape_spiral"] = Case(partial(example, "escape_spiral"), 32.891294, OWN)

HARD = {
    "slew": Case(published.slew, 0.0296088, "exact"),
    "unbounded_slew": Case(partial(published.slew, None), 0.0296088, "exact"),
    "zermelo": Case(published.zermelo, 3.519740, OWN),
    "tabled_goddard": Case(published.tabled_goddard, 18550.872, "yapss, with the formula"),
    "alp_rider": Case(published.alp_rider, 2030.856, "Betts (second-hand)"),
    "mars_descent": Case(published.mars_descent, 398.074, OWN),
    "two_burn": Case(published.two_burn, 0.2367249, "Betts (second-hand)"),
    "fed_batch": Case(published.fed_batch, 6.1516, "multiple shooting", 2e-5),
    "halo_to_halo": Case(published.halo_to_halo, 0.984536, "Hermite-Simpson", 2e-5),
    "gto_to_halo": Case(published.gto_to_halo, 1365.842, "Zhang and others (second-hand)"),
    "gto_to_halo_time": Case(
        partial(published.gto_to_halo, None), 7.8549, "Zhang and others (second-hand)"
    ),
    "inward_spiral": Case(many_optima.inward_spiral, 5.8186124, OWN),
    "long_inward_spiral": Case(
        partial(many_optima.inward_spiral, 42_164, 10_000, 3e-6), 6.5955488, OWN
    ),
    "deep_inward_spiral": Case(
        partial(many_optima.inward_spiral, 42_164, 7_000, 5e-6), 4.4694357, OWN
    ),
    "weak_inward_spiral": Case(
        partial(many_optima.inward_spiral, 42_164, 26_000, 1e-6), 7.8263997, OWN
    ),
    "stirred_tank": Case(published.stirred_tank, 0.133094, "Luus and Cormack (from memory)", 2e-5),
    "hang_glider": Case(published.hang_glider, 1248.031, "Betts (from memory)"),
    "robot_arm": Case(published.robot_arm, 9.14093, "Betts (from memory)"),
    "pendulum": Case(many_optima.pendulum, 24.203145, OWN),
    "forest": Case(many_optima.forest, 10.940033, OWN),
    "cart_pole": Case(many_optima.cart_pole, 19.178329, OWN),
}
CASES = EXAMPLES | HARD
