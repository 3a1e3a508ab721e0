"""Kepler, Lambert and the elements, against textbook cases and against each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from gpm import ProblemError
from missions import astro

MU = 398600.4418
DER = (22592.145603, -1599.915239, -19783.950506), (1922.067697, 4054.157051, -8925.727465), 36000


def relative_error(found, expected):
    return np.linalg.norm(found - expected, axis=-1) / np.linalg.norm(expected, axis=-1)


def random_elements(rng, eccentricity):
    count = len(eccentricity)
    reach = np.where(eccentricity < 1, np.pi, 0.9 * np.arccos(-1 / np.maximum(eccentricity, 1)))
    return astro.Elements(
        rng.uniform(7e3, 4e4, count) * (1 + eccentricity),
        eccentricity,
        rng.uniform(0, np.pi, count),
        *rng.uniform(0, 2 * np.pi, (2, count)),
        rng.uniform(-reach, reach) % (2 * np.pi),
    )


def test_kepler_matches_vallado():
    end = astro.kepler((1131.340, -2282.343, 6672.423, -5.64305, 4.30333, 2.42879), 2400, MU)
    assert_allclose(end[:3], (-4219.7527, 4363.0292, -3958.7666), atol=1e-4, rtol=0)


@pytest.mark.parametrize("time", [-3e5, -50.0, 0.0, 1e-3, 4e3, 3e5])
@pytest.mark.parametrize("eccentricity", [0, 0.98, 1 - 1e-9, 1, 1 + 1e-9, 3, 4.39e5])
def test_kepler_matches_integration_on_every_conic(eccentricity, time):
    # The last eccentricity is 5000 km/s at 7000 km.
    start = astro.state_from_elements(
        astro.Elements(7000 * (1 + eccentricity), eccentricity, 0.5, 1, 2, -0.7), MU
    )
    time = time if eccentricity else time / 20

    def rates(_, state):
        return np.r_[state[3:], -MU * state[:3] / np.linalg.norm(state[:3]) ** 3]

    flown = solve_ivp(rates, (0, time), start, "DOP853", rtol=1e-13, atol=1e-12).y[:, -1]
    found = astro.kepler(start, time, MU)
    assert relative_error(found.reshape(2, 3), flown.reshape(2, 3)).max() < 1e-10


def test_kepler_keeps_a_low_orbit_for_a_century():
    time, rate = 100 * 365.25 * 86400, np.sqrt(MU / 7000**3)
    end = astro.kepler((7000, 0, 0, 0, 7000 * rate, 0), time, MU)
    circle = 7000 * np.array([np.cos(rate * time), np.sin(rate * time), 0])
    assert np.linalg.norm(end[:3] - circle) < 1e-4
    assert np.linalg.norm(end[:3]) == pytest.approx(7000, rel=1e-14)


def test_kepler_follows_a_fall_straight_down():
    # From rest, half the distance is gone after (1/2 + pi/4) sqrt(r^3 / 2 mu).
    time = (0.5 + np.pi / 4) * np.sqrt(8000**3 / (2 * MU))
    assert astro.kepler((8000, 0, 0, 0, 0, 0), time, MU)[0] == pytest.approx(4000, rel=1e-12)


@pytest.mark.parametrize(
    ("r1", "r2", "time", "options", "v1"),
    [
        ((15945.34, 0, 0), (12214.83899, 10249.46731, 0), 4560, {}, (2.058913, 2.915965, 0)),
        (*DER, {}, (2.000652697, 0.387688615, -2.666947760)),
        (*DER, {"revolutions": 1}, (0.50335770, 0.61869408, -1.57176904)),
        (*DER, {"revolutions": 1, "branch": "long-period"}, (-2.45759553, 1.16945801, 0.43161258)),
        ((10000, 0, 0), (8000, -5000, 0), 7200, {}, (0.36591277, 5.8228806, 0)),
    ],
)
def test_lambert_matches_vallado_and_der(r1, r2, time, options, v1):
    assert_allclose(astro.lambert(r1, r2, time, MU, **options)[0], v1, atol=2e-6, rtol=0)


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-12])
def test_hohmann_transfer_needs_a_normal_and_matches_vallado(offset):
    low, high = 6378.137 + 191.34411, 6378.137 + 35781.34857
    problem = (low, 0, 0), (-high, high * offset, 0), 5.256713 * 3600, MU
    with pytest.raises(ProblemError, match=r"180 degrees.*normal="):
        astro.lambert(*problem)
    ahead = np.array([0, 0.6, 0.8])
    v1, v2 = astro.lambert(*problem, normal=(0, -0.8, 0.6))
    burns = v1 - np.sqrt(MU / low) * ahead, v2 + np.sqrt(MU / high) * ahead
    assert np.linalg.norm(burns, axis=1).sum() == pytest.approx(3.935224, abs=1e-6)


def test_lambert_in_a_polar_plane_needs_a_normal():
    with pytest.raises(ProblemError, match="normal="):
        astro.lambert((0, 0, 1), (0, 1, 0), np.pi / 2, 1)
    short, _ = astro.lambert((0, 0, 1), (0, 1, 0), np.pi / 2, 1, normal=(-1, 0, 0))
    long, _ = astro.lambert((0, 0, 1), (0, 1, 0), 1.5 * np.pi, 1, normal=(1, 0, 0))
    assert_allclose([short, long], [(0, 1, 0), (0, -1, 0)], atol=1e-13)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"r2": DER[0]}, "equal"),
        ({"r1": (0, 0, 0)}, "r1 is zero"),
        ({"r2": (1, np.nan, 0)}, "r2 holds NaN"),
        ({"r2": (1, 2)}, "r2 has shape"),
        ({"time": 0}, "time is zero or negative"),
        ({"time": [5, -5]}, "Row 1: time"),
        ({"time": [5, 6], "r1": np.eye(3)}, "numbers of rows differ"),
        ({"mu": -1}, "mu is -1"),
        ({"revolutions": 5}, "largest count that fits in this time is 1"),
        ({"revolutions": 1.5}, "whole number"),
        ({"branch": "left"}, "short-period, long-period"),
    ],
)
def test_lambert_refuses_bad_problems(change, message):
    with pytest.raises(ProblemError, match=message):
        astro.lambert(**{"r1": DER[0], "r2": DER[1], "time": DER[2], "mu": MU, **change})


@pytest.mark.parametrize("revolutions", [0, 1, 2, 7])
def test_lambert_recovers_thousands_of_ellipses(revolutions):
    rng = np.random.default_rng(revolutions)
    elements = random_elements(rng, rng.uniform(0, 0.95, 5000))
    start = astro.state_from_elements(elements, MU)
    period = 2 * np.pi * np.sqrt(elements.semi_major_axis**3 / MU)
    time = period * (revolutions + rng.uniform(0.001, 0.999, 5000))
    end = astro.kepler(start, time, MU)
    options = {"revolutions": revolutions, "normal": np.cross(start[:, :3], start[:, 3:])}
    errors, axes = [], []
    for branch in ("short-period", "long-period"):
        v1, v2 = astro.lambert(start[:, :3], end[:, :3], time, MU, branch=branch, **options)
        errors.append(relative_error(np.hstack([v1, v2]), np.hstack([start[:, 3:], end[:, 3:]])))
        axes.append(astro.elements_from_state(np.hstack([start[:, :3], v1]), MU).semi_major_axis)
    assert np.min(errors, axis=0).max() < 1e-8
    assert (axes[0] <= axes[1]).all()


def test_lambert_recovers_thousands_of_parabolas_and_hyperbolas():
    rng = np.random.default_rng(0)
    excess = np.r_[
        np.zeros(500), 10 ** rng.uniform(-12, 2, 4000), -(10 ** rng.uniform(-12, -3, 500))
    ]
    elements = random_elements(rng, 1 + excess)._replace(true_anomaly=rng.uniform(-1.4, 1.4, 5000))
    start, time = astro.state_from_elements(elements, MU), 10 ** rng.uniform(1, 6, 5000)
    end = astro.kepler(start, time, MU)
    normal = np.cross(start[:, :3], start[:, 3:])
    v1, _ = astro.lambert(start[:, :3], end[:, :3], time, MU, normal=normal)
    assert relative_error(v1, start[:, 3:]).max() < 1e-9


@pytest.mark.parametrize("prograde", [True, False])
def test_every_arc_between_random_points_arrives(prograde):
    rng = np.random.default_rng(1)
    for _ in range(150):
        (r1, r2), time = rng.normal(size=(2, 3)), rng.uniform(1, 80)
        arcs = astro.lambert_arcs(r1, r2, time, 1, prograde=prograde)
        starts = np.array([np.r_[r1, arc.v1] for arc in arcs])
        assert_allclose(astro.kepler(starts, time, 1), [np.r_[r2, a.v2] for a in arcs], atol=1e-7)
        assert ((np.cross(r1, starts[:, 3:])[:, 2] > 0) == prograde).all()
        most = arcs[-1].revolutions
        assert len(np.unique(starts, axis=0)) == 2 * most + 1
        with pytest.raises(ProblemError, match=f"fits in this time is {most};"):
            astro.lambert(r1, r2, time, 1, revolutions=most + 1, prograde=prograde)


def test_elements_match_a_state_worked_by_hand():
    # At periapsis on the y axis, heading for the pole at 1.2 times the circular speed.
    found = astro.elements_from_state((0, 2, 0, 0, 0, 1.2), 2)
    assert_allclose(found, (2.88, 0.44, np.pi / 2, np.pi / 2, 0, 0), atol=1e-14)
    assert found.semi_major_axis == pytest.approx(2 / 0.56)


def test_elements_round_trip():
    rng = np.random.default_rng(2)
    elements = random_elements(rng, rng.uniform(0.01, 3, 3000))
    found = astro.elements_from_state(astro.state_from_elements(elements, MU), MU)
    assert_allclose(found, elements, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("inclination", [0, 1e-15, 1e-9, 1, np.pi])
@pytest.mark.parametrize("eccentricity", [0, 1e-15, 1e-9, 1])
def test_circular_and_equatorial_states_round_trip(eccentricity, inclination):
    state = astro.state_from_elements(astro.Elements(1.5, eccentricity, inclination, 1, 2, 0.5), 1)
    again = astro.state_from_elements(astro.elements_from_state(state, 1), 1)
    assert_allclose(again, state, atol=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: astro.kepler((0, 0, 0, 1, 0, 0), 1, 1), "position is zero"),
        (lambda: astro.kepler((1, 0, 0, 0, 1, 0), np.inf, 1), "time holds NaN or infinity"),
        (lambda: astro.kepler((1, 0, 0, 0, 1, 0), 1, 0), "mu is 0"),
        (lambda: astro.elements_from_state((1, 0, 0, 2, 0, 0), 1), "no angular momentum"),
        (lambda: astro.state_from_elements(astro.Elements(1, 2, true_anomaly=3), 1), "asymptote"),
    ],
)
def test_bad_orbits_are_refused(call, message):
    with pytest.raises(ProblemError, match=message):
        call()
