"""A statement solved by yapss on a fixed mesh."""

import warnings
from itertools import pairwise

import numpy as np
import yapss
from yapss import math as fn

from tests.benchmarks.peers.statements import STATEMENTS, Statement, samples


def solve(example, guess, nodes, boundaries, points):
    """The size of the objective, or NaN. `points` is "lg", "lgr" or "lgl"."""
    statement = STATEMENTS[example]
    stages, states = len(statement.stages), len(statement.states)
    conditions = len(statement.ends(np, np.ones(states))) + states * (stages - 1)
    problem = yapss.Problem(
        name=example,
        nx=[states] * stages,
        nu=[len(statement.controls)] * stages,
        nh=[len(statement.path_bounds)] * stages,
        nd=conditions,
    )
    set_functions(problem, statement)
    set_bounds(problem, statement)
    for number, given in enumerate(guess.values()):
        first, scale, mesh = (
            part.phase[number] for part in (problem.guess, problem.scale, problem.mesh)
        )
        first.time = given["time"]
        first.state = samples(given, statement.states)
        first.control = samples(given, statement.controls)
        scale.state = scale.dynamics = [one.size for one in statement.states]
        scale.control = [one.size for one in statement.controls]
        scale.time = statement.time_size
        mesh.fraction = np.diff(boundaries).tolist()
        mesh.collocation_points = [nodes] * (len(boundaries) - 1)
    problem.scale.objective = statement.cost_size
    problem.spectral_method = points
    problem.ipopt_options.print_level, problem.ipopt_options.sb = 0, "yes"
    problem.ipopt_options.max_iter = 600
    with warnings.catch_warnings(action="ignore"):
        solution = problem.solve()
    return abs(solution.objective) if solution.nlp_info.ipopt_status in (0, 1) else np.nan


def set_functions(problem, statement: Statement) -> None:
    def objective(arg):
        last = arg.phase[len(statement.stages) - 1]
        arg.objective = statement.cost(last.final_time, last.final_state, None)

    def continuous(arg):
        for number in arg.phase_list:
            phase = arg.phase[number]
            states, controls = list(phase.state), list(phase.control)
            rates = statement.stages[number].rates(fn, phase.time, states, controls)
            for row, rate in enumerate(rates):
                phase.dynamics[row] = rate
            for row, value in enumerate(statement.path(fn, states, controls)):
                phase.path[row] = value

    def discrete(arg):
        phases = [arg.phase[number] for number in range(len(statement.stages))]
        gaps = [
            (after.initial_state[row] - before.final_state[row] - stage.jump[row]) / state.size
            for (before, after), stage in zip(pairwise(phases), statement.stages[1:], strict=True)
            for row, state in enumerate(statement.states)
        ]
        arg.discrete[:] = [*gaps, *statement.ends(fn, list(phases[-1].final_state))]

    problem.functions.objective, problem.functions.continuous = objective, continuous
    if problem.nd:
        problem.functions.discrete = discrete


def set_bounds(problem, statement: Statement) -> None:
    start, phases = (0, 0), problem.bounds.phase
    for bounds, stage in zip(phases, statement.stages, strict=True):
        bounds.initial_time.lower, bounds.initial_time.upper = start
        bounds.final_time.lower, bounds.final_time.upper = start = stage.end
        for limits, pairs in (
            (bounds.state, [one.bounds for one in statement.states]),
            (bounds.control, [one.bounds for one in statement.controls]),
            (bounds.path, statement.path_bounds),
        ):
            limits.lower[:], limits.upper[:] = np.reshape(pairs, (-1, 2)).T
    for row, state in enumerate(statement.states):
        ends = (phases[0].initial_state, state.initial), (phases[-1].final_state, state.final)
        for limits, value in ends:
            if value is not None:
                limits.lower[row] = limits.upper[row] = value
    problem.bounds.discrete.lower[:] = problem.bounds.discrete.upper[:] = 0
