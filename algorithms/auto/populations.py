"""The parts of `auto` that are other built-ins, each at work on a share of the budget."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from algorithms import operators
from algorithms.auto.budget import has_only_integers
from algorithms.auto.part import Part
from algorithms.cmaes import Distribution, confine
from algorithms.cmaes.termination import StallWatch
from algorithms.kernels.gaussian import fold, unfold
from algorithms.learned_partitions import LearnedPartitions, State
from algorithms.linalg import uniform
from algorithms.lshade import LSHADE
from algorithms.lsrtde import LSRTDE
from algorithms.problem import Problem, counter_of
from algorithms.rde26 import RDE26
from algorithms.recording.counter import progress_since_restart
from desp_simd.compiling import Floats

_LAST_SIZE = 4
_CHECK_EVERY = 12
"""The generations of a DE between two looks at its population."""


class Sample(Part):
    """A Latin hypercube."""

    def __init__(self, size: int) -> None:
        self.size = size

    def step(self, problem: Problem, rng: Generator) -> bool:
        (lower, upper), shape = problem.box, (self.size, problem.dimension)
        strata, within = (uniform(rng, math.prod(shape)).reshape(shape) for _ in range(2))
        shares = (strata.argsort(axis=0, kind="stable") + within) / self.size
        self.evaluate(problem, np.clip(lower + shares * (upper - lower), lower, upper))
        return True


class Population(Part):
    """It ends once it has shrunk to the radius `finest`, or to a basin that is not the best."""

    finest = 1e-5
    spread = math.inf
    """How far apart its values lie."""
    has_stalled = False

    def is_outdone(self, problem: Problem, margin: float = 100.0) -> bool:
        """Whether the run's best value lies more than `margin` spreads below its own."""
        return (
            self.score < problem.least_infeasible and margin * self.spread < self.score - problem.best_value
        )

    def _has_ended(self, problem: Problem, values: Floats) -> bool:
        self.spread = float(values.max() - values.min())
        return self.has_stalled or self.radius < self.finest or self.is_outdone(problem)


class Gaussian(Population):
    """One run of CMA-ES."""

    finest = 1e-3

    def __init__(self, problem: Problem, x: Floats, sigma: float, size: int) -> None:
        lower, upper = problem.box
        unfold(mean := x.copy(), x, lower, upper)
        self.distribution = Distribution(mean, sigma, upper - lower, size)
        self.watch = StallWatch(self.distribution, tol_fun=0.0, tol_x=1e-14)

    def step(self, problem: Problem, rng: Generator) -> bool:
        distribution, (lower, upper) = self.distribution, problem.box
        fold(X := distribution.ask(rng), lower, upper)
        distribution.tell(values := self.evaluate(problem, X))
        self.has_stalled = bool(self.watch.reason(distribution, values))
        confine(distribution, lower, upper, problem.integers)
        self.radius = distribution.sigma * float(distribution.D.max())
        return self._has_ended(problem, np.array([self.score, values.max()]))


class Refining(RDE26):
    """Its first individuals are the run's best point, each with about a fifth of its variables drawn anew."""

    def initial_population(self, problem: Problem, rng: Generator) -> operators.Population:
        x = operators.uniform_points(problem, rng, self.population_size or 0)
        draws = uniform(rng, x.size).reshape(x.shape)
        x[...] = np.where((draws < 0.2) | (draws == draws.min(axis=1)[:, None]), x, problem.best_x)
        return operators.Population(x, problem.evaluate(x))


class Evolution(Population):
    """One run of a DE, whose schedules span the evaluations up to its `end`.

    Its population shrinks linearly, but only when it is looked at, since each change costs time.
    """

    def __init__(self, kind: type[LSHADE | LSRTDE], size: int) -> None:
        self.algorithm = kind(population_size=size, final_population_size=size)
        self.first_size, self.generations, self.idle = size, 0, 0
        self.state: Any = None

    def stride(self, problem: Problem, rng: Generator, generations: int) -> bool:
        counter = counter_of(problem)
        if self.state is None:
            counter.begin_span(int(self.end))
            self.state = self.algorithm.start(problem, rng)
        else:
            # Stop at the same generations however long the strides are, or the result would depend on time.
            first, room = counter.generation, int(self.end - problem.evaluations) // len(self.state.values)
            most = min(generations, _CHECK_EVERY - self.generations % _CHECK_EVERY, max(room, 1))
            self.algorithm._run_stride(self.state, problem, rng, most)
            self.generations += counter.generation - first + 1
        if self.generations % _CHECK_EVERY and problem.evaluations < self.end:
            return False
        size = int(_LAST_SIZE + (self.first_size - _LAST_SIZE) * (1 - progress_since_restart(counter)))
        if max(size, _LAST_SIZE) < len(self.state.values):
            self.state.shrink(max(size, _LAST_SIZE), rng)
        elite, (lower, upper), before = getattr(self.state, "top", self.state), problem.box, self.score
        self.note(elite.x, elite.values)
        self.radius = float(((elite.x.max(axis=0) - elite.x.min(axis=0)) / (upper - lower)).max())
        self.idle = 0 if self.score < before else self.idle + _CHECK_EVERY
        is_level = self.idle > 0 and elite.values.max() <= self.score + 1e-14 * abs(self.score)
        # On integers alone, a population that has stopped gaining only meets the same points again.
        is_stuck = has_only_integers(problem) and self.idle >= 3 * problem.dimension
        self.has_stalled = bool(is_level or is_stuck)
        return self._has_ended(problem, elite.values)


class Partitions(Part):
    """`learned_partitions`, for the rest of the run."""

    state: State | None = None

    def step(self, problem: Problem, rng: Generator) -> bool:
        if self.state is None:
            self.state = LearnedPartitions().start(problem, rng)
            self.state.context.x, self.state.context.value = problem.best_x, problem.best_value
        else:
            LearnedPartitions().step(self.state, problem, rng)
        return False
