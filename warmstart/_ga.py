"""The real-coded genetic algorithm with a penalty on the constraints."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from warmstart._arrays import Array
from warmstart._operators import Operators
from warmstart._run import Run
from warmstart._search import PopulationSearch, check_choice, check_count, check_number


@dataclass(frozen=True, kw_only=True)
class GA(PopulationSearch):
    """A real-coded genetic algorithm.

    It stops after `generations`, or once `patience` generations (None: never) have improved the
    fitness by less than the share `tolerance`. `crossover_rate` is the chance that a pair is
    crossed and `mutation_rate` that a child mutates. The `elite` fittest parents (None: all)
    compete with the children for a place in the next generation.
    """

    name: ClassVar[str] = "ga"
    patience: int | None = 20
    selection: Literal["tournament", "roulette"] = "tournament"
    crossover: Literal["line", "blend", "arithmetic", "sbx"] = "line"
    crossover_rate: float = 0.9
    mutation: Literal["differential", "polynomial", "non-uniform"] = "differential"
    mutation_rate: float = 0.9
    elite: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("selection", self.selection, ("tournament", "roulette"))
        check_choice("crossover", self.crossover, ("line", "blend", "arithmetic", "sbx"))
        check_choice("mutation", self.mutation, ("differential", "polynomial", "non-uniform"))
        check_number("crossover_rate", self.crossover_rate, 0, 1)
        check_number("mutation_rate", self.mutation_rate, 0, 1)
        if self.elite is not None:
            check_count("elite", self.elite, 0, self.population)

    def _explore(self, run: Run) -> None:
        operators = Operators(run.cube, run.rng)
        points, fitness = run.first_population(self.population)
        while self._goes_on(run):
            children = self._breed(run, operators, points, fitness)
            elite = np.argsort(fitness, kind="stable")[: self.elite]
            points = np.vstack([children, points[elite]])
            fitness = np.concatenate([run.evaluate(children), fitness[elite]])
            survivors = np.argsort(fitness, kind="stable")[: self.population]
            points, fitness = points[survivors], fitness[survivors]
            run.end_generation(fitness)

    def _breed(self, run: Run, operators: Operators, points: Array, fitness: Array) -> Array:
        parents = points[getattr(operators, self.selection)(fitness, self.population)]
        children = parents.copy()
        pairs = 2 * np.flatnonzero(run.rng.random(self.population // 2) < self.crossover_rate)
        if pairs.size:
            cross = getattr(operators, self.crossover)
            children[pairs], children[pairs + 1] = cross(parents[pairs], parents[pairs + 1])
            children = run.cube.approach(children, parents)
        mutants = np.flatnonzero(run.rng.random(self.population) < self.mutation_rate)
        if mutants.size:
            mutated = self._mutate(run, operators, children[mutants], points)
            children[mutants] = run.cube.approach(mutated, children[mutants])
        return children

    def _mutate(self, run: Run, operators: Operators, children: Array, points: Array) -> Array:
        if self.mutation == "differential":
            return operators.differential(children, points)
        if self.mutation == "polynomial":
            return operators.polynomial(children)
        return operators.non_uniform(children, len(run.history) / self.generations)
