"""DESP: differential evolution with space partitioning.

Ali & Ahmed, "Differential Evolution Algorithm with Space Partitioning for Large-Scale Optimization
Problems", IJISA 7(11), 2015. The variables are cut into consecutive partitions, and each is mutated and
crossed with donors of its own. The paper allows two readings of when selection happens; both are here.
"""

import math
from typing import Literal

from numpy.random import Generator
from pydantic import PositiveInt

from algorithms.de import DE, ScaleFactor
from algorithms.operators import Population, Repair, de_trials, select
from algorithms.problem import Problem


class DESP(DE):
    """DE with space partitioning (Ali & Ahmed 2015)."""

    # The paper's Table 2.
    population_size: int = 25
    F: ScaleFactor = 0.5
    repair: Repair = "redraw"
    partition_size: PositiveInt = 5
    selection: Literal["generation", "partition"] = "generation"

    def step(self, state: Population, problem: Problem, rng: Generator) -> None:
        if self.selection == "generation":
            # Algorithm 2 as printed: the partitions make up one trial, evaluated once.
            self._evolve(state, problem, rng, partition=None)
        else:
            # As the abstract describes it: evaluate and select after each partition.
            for partition in range(math.ceil(problem.dimension / self.partition_size)):
                self._evolve(state, problem, rng, partition)

    def evaluations_per_generation(self, dimension: int) -> int:
        partitions = math.ceil(dimension / self.partition_size)
        return self.population_size * (partitions if self.selection == "partition" else 1)

    def _evolve(self, state: Population, problem: Problem, rng: Generator, partition: int | None) -> None:
        trials = de_trials(
            state, problem, rng, self.F, self.CR, self.strategy, self.repair, self.partition_size, partition
        )
        select(state, trials, problem.evaluate(trials))
