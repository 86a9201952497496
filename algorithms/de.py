"""Differential evolution.

Storn & Price, "Differential Evolution - A Simple and Efficient Heuristic for Global Optimization over
Continuous Spaces", Journal of Global Optimization 11, 1997. The defaults are the baseline of the DESP paper.
"""

from typing import Annotated, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from algorithms.base import Algorithm, Probability
from algorithms.operators import (
    SMALLEST_POPULATION,
    Population,
    Repair,
    Strategy,
    de_trials,
    select,
    uniform_population,
)
from algorithms.problem import Problem

ScaleFactor = Annotated[float, Field(ge=0, le=2)]


class PopulationAlgorithm(Algorithm):
    """An algorithm whose population is max(30, D) unless it is given."""

    population_size: int | None = Field(None, description="max(30, D)")

    def for_dimension(self, dimension: int) -> Self:
        return self.model_copy(update={"population_size": self.population_size or max(30, dimension)})

    def evaluations_per_generation(self, dimension: int) -> int:
        """Roughly; it serves only to estimate the time."""
        return self.population_size or 0

    def archive_capacity(self) -> int:
        """Roughly; it serves only to estimate the memory."""
        return 0

    def initial_population(self, problem: Problem, rng: Generator) -> Population:
        return uniform_population(problem, rng, self.population_size or 0)

    def require_population(self, smallest: int, purpose: str) -> None:
        if self.population_size is not None and self.population_size < smallest:
            raise ValueError(
                f"population_size {self.population_size} is too small: {purpose} needs at least {smallest}"
            )


class DE(PopulationAlgorithm):
    """Differential evolution (Storn & Price 1997)."""

    F: ScaleFactor = 0.9
    CR: Probability = 0.9
    strategy: Strategy = "rand/1"
    repair: Repair = "reflect"

    @model_validator(mode="after")
    def _enough_donors(self) -> Self:
        self.require_population(SMALLEST_POPULATION[self.strategy], self.strategy)
        return self

    def start(self, problem: Problem, rng: Generator) -> Population:
        return self.initial_population(problem, rng)

    def step(self, state: Population, problem: Problem, rng: Generator) -> None:
        trials = de_trials(state, problem, rng, self.F, self.CR, self.strategy, self.repair)
        select(state, trials, problem.evaluate(trials))
