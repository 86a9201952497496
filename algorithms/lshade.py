"""L-SHADE: success-history adaptation with a population that shrinks linearly.

Tanabe & Fukunaga, "Improving the Search Performance of SHADE Using Linear Population Size Reduction",
IEEE CEC 2014.
"""

from typing import Self

from numpy.random import Generator
from pydantic import Field, model_validator

from algorithms.base import Probability
from algorithms.de import PopulationAlgorithm
from algorithms.operators import Repair
from algorithms.problem import Problem
from algorithms.shade import MemorySize, Shade


class LSHADE(PopulationAlgorithm):
    """SHADE with linear population size reduction (Tanabe & Fukunaga 2014)."""

    population_size: int | None = Field(default=None, description="18*D")
    final_population_size: int = Field(default=4, ge=4)
    p: Probability = 0.11
    archive_rate: float = Field(default=2.6, ge=0, le=100)
    memory_size: MemorySize = 6
    repair: Repair = "midpoint"

    @model_validator(mode="after")
    def _never_grows(self) -> Self:
        self.require_population(self.final_population_size, "final_population_size")
        return self

    def for_dimension(self, dimension: int) -> Self:
        size = self.population_size or max(18 * dimension, self.final_population_size)
        return self.model_copy(update={"population_size": size})

    def archive_capacity(self) -> int:
        return round(self.archive_rate * (self.population_size or 0))

    def start(self, problem: Problem, rng: Generator) -> Shade:
        return Shade(self.initial_population(problem, rng), self.archive_rate, self.memory_size)

    def step(self, state: Shade, problem: Problem, rng: Generator) -> None:
        # Between generations; done here because `progress` counts a generation once the next has begun.
        if problem.generation > 1:
            state.shrink(self.size_at(problem.progress), rng)
        state.evolve(problem, rng, (self.p, self.p), self.repair, lehmer_CR=True)

    def size_at(self, progress: float) -> int:
        initial = self.population_size or 0
        return int(initial + (self.final_population_size - initial) * progress + 0.5)
