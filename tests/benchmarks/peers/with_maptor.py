"""A statement of one phase, solved by maptor with mesh refinement."""

from itertools import pairwise

import casadi as fn
import maptor
import numpy as np
from scipy.special import roots_jacobi

from tests.benchmarks.peers.statements import STATEMENTS, samples

QUIET = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0}


def solve(example, guess, nodes, boundaries, tolerance):
    """The size of the objective, or NaN. maptor has no scaling, so its variables are scaled."""
    statement, (given,) = STATEMENTS[example], guess.values()
    (stage,), unit = statement.stages, statement.time_size
    problem = maptor.Problem(example)
    phase = problem.set_phase(1)
    ends = scaled(stage.end, unit)
    time = phase.time(initial=0.0, final=ends[0] if ends[0] == ends[1] else ends)
    states = [
        phase.state(one.name, *scaled([one.initial, one.final], one.size), limits(one))
        for one in statement.states
    ]
    controls = [phase.control(one.name, limits(one)) for one in statement.controls]
    x, u = unscaled(states, statement.states), unscaled(controls, statement.controls)
    rates = zip(states, stage.rates(fn, time * unit, x, u), statement.states, strict=True)
    phase.dynamics({state: rate * unit / one.size for state, rate, one in rates})
    final = unscaled([state.final for state in states], statement.states)
    for gap in statement.ends(fn, final):
        phase.event_constraints(gap == 0)
    integral = statement.integrand and phase.add_integral(statement.integrand(x, u) * unit)
    problem.minimize(statement.cost(time.final * unit, final, integral) / statement.cost_size)

    phase.mesh([nodes] * (len(boundaries) - 1), 2 * boundaries - 1)
    points = np.concatenate([[0], (roots_jacobi(nodes - 1, 0, 1)[0] + 1) / 2, [1]])
    times = [given["time"][-1] * (a + (b - a) * points) for a, b in pairwise(boundaries)]
    phase.guess(
        states=[sampled(given, statement.states, one) for one in times],
        controls=[sampled(given, statement.controls, one[:-1]) for one in times],
        terminal_time=given["time"][-1] / unit,
    )
    status = maptor.solve_adaptive(problem, tolerance, nlp_options=QUIET, show_summary=False).status
    return abs(status["objective"]) * statement.cost_size if status["success"] else np.nan


def scaled(values, size):
    return tuple(None if one is None or np.isinf(one) else one / size for one in values)


def limits(variable):
    pair = scaled(variable.bounds, variable.size)
    return None if pair == (None, None) else pair


def unscaled(symbols, variables):
    return [symbol * one.size for symbol, one in zip(symbols, variables, strict=True)]


def sampled(given, variables, times):
    rows = zip(samples(given, variables), variables, strict=True)
    return np.array([np.interp(times, given["time"], row) / one.size for row, one in rows])
