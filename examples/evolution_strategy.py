"""An algorithm as a class. Its state is checkpointed, so a run that is killed goes on where it was."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import PositiveFloat, PositiveInt

from algorithms import Algorithm, Problem


@dataclass
class State:
    x: NDArray[np.float64]
    value: float
    sigma: float


class EvolutionStrategy(Algorithm):
    """A (1 + λ) evolution strategy whose step grows after a success and shrinks after a failure."""

    offspring: PositiveInt = 10
    first_sigma: PositiveFloat = 0.3

    def start(self, problem: Problem, rng: Generator) -> State:
        x = rng.uniform(problem.lower, problem.upper)
        return State(x, problem.evaluate(x), self.first_sigma)

    def step(self, state: State, problem: Problem, rng: Generator) -> None:
        steps = rng.normal(0, state.sigma, (self.offspring, problem.dimension))
        children = np.clip(state.x + steps * (problem.upper - problem.lower), problem.lower, problem.upper)
        values = problem.evaluate(children)
        best = values.argmin()
        if values[best] < state.value:
            state.x, state.value, state.sigma = children[best], values[best], state.sigma * 1.2
        else:
            state.sigma *= 0.7
