"""The problems of docs/examples with their known answers, and a propagation to check them by."""

import runpy
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

from gpm.toolkit import model_of

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"


class Known(NamedTuple):
    value: float
    source: str
    margin: float = 1e-5  # relative


KNOWN = {
    "brachistochrone": Known(0.824759143157, "exact"),
    "bryson_denham": Known(4, "exact"),
    "double_integrator": Known(2, "exact"),
    "costate_check": Known(1 / 6, "exact"),
    "hypersensitive": Known(3.36206, "GPOPS-II"),
    "orbit_raising": Known(1.5252777, "yapss"),
    "goddard": Known(18550.872, "yapss"),
    "free_flying_robot": Known(7.910155, "Betts"),
    "shuttle": Known(34.141, "Betts", 0.0005 / 34.141),
    "delta_iii": Known(7529.712, "yapss"),
}


def example(name, **arguments):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["build"](**arguments)


def meets(name, objective):
    return abs(objective / KNOWN[name].value - 1) <= KNOWN[name].margin


def refly(problem, solution):
    """The worst relative gap in a state, an integral or a limit, when flown another way.

    The product verifies each segment apart with DOP853. This flies each phase whole with LSODA,
    reading the controls through the public interface.
    """
    parameters = _row(solution.parameters, solution.parameters)
    return max(_refly(one, solution[one.name], parameters) for one in model_of(problem).phases)


def _row(values, names):
    return np.concatenate([np.empty(0), *(np.ravel(values[name]) for name in names)])


def _refly(model, phase, parameters):
    rates, limits = (ca.Function("f", [model.point], [b.values]) for b in (model.rates, model.path))

    def point(time, state):
        controls = _row(phase.at(time), phase.control_names)
        return np.r_[state[: model.nx], controls, time, phase.start, phase.duration, parameters]

    at = phase.at(phase.times())
    sizes = np.concatenate(
        [np.full(np.size(at[name][0]), np.abs(at[name]).max()) for name in phase.state_names]
    )
    state, worst = np.append(_row(phase.initial, phase.state_names), np.zeros(model.nq)), 0.0
    integrals = phase._values.integrals
    scale = np.append(sizes, np.abs(integrals)) + 1e-300
    for first, last in pairwise(phase.start + phase.duration * np.array(phase.mesh.boundaries)):
        inside = first + 1e-11 * (last - first), last - 1e-11 * (last - first)
        flown = solve_ivp(
            lambda t, x, inside=inside: rates(point(np.clip(t, *inside), x)).full().ravel(),
            (first, last),
            state,
            method="LSODA",
            t_eval=np.linspace(first, last, 12),
            rtol=1e-10,
            atol=1e-11 * scale,
        )
        for time, x in zip(flown.t, flown.y.T, strict=True):
            gap = np.abs(x[: model.nx] - _row(phase.at(time), phase.state_names))
            breach = model.path.limits.excess(limits(point(time, x)).full().ravel())
            worst = max(
                worst,
                *(np.maximum(gap, model.states.bounds.excess(x[: model.nx])) / sizes),
                *(breach / np.maximum(model.path.limits.magnitude, 1)),
            )
        state = flown.y[:, -1]
    return max([worst, *(np.abs(state[model.nx :] - integrals) / scale[model.nx :])])
