"""A descent over the integer variables, which the local search leaves as they are."""

import numpy as np
from numpy.random import Generator

from algorithms.auto.local_search import LocalSearch
from algorithms.auto.part import Part
from algorithms.linalg import uniform
from algorithms.problem import Problem
from desp_simd.compiling import Floats

_ITERATIONS = 12
"""The most that the local search makes for one neighbour."""


class IntegerSearch(Part):
    """Move one integer at a time. If no such move gains by itself, refit the real variables after each."""

    def __init__(self, x: Floats, score: float) -> None:
        self.x, self.score = x, score
        self.base_score, self.reach = score, 1
        self.neighbours: list[Floats] | None = None
        self.refit: LocalSearch | None = None
        self.iterations = 0

    def step(self, problem: Problem, rng: Generator) -> bool:
        if self.neighbours is None:
            self.base_score, X = self.score, self._neighbours(problem)
            scores = self.evaluate(problem, X)
            if self.score < self.base_score:
                self.reach *= 2
            elif self.reach > 1:
                self.reach = 1
            elif len(problem.integers) == problem.dimension:
                return True
            else:
                self.neighbours = list(X[np.lexsort((uniform(rng, len(X)), -scores))])
            return False
        if self.refit is None:
            self.refit, self.iterations = LocalSearch(problem, self.neighbours.pop(), 0.1), 0
        self.iterations += 1
        is_done = self.refit.step(problem, rng)
        self.note(self.refit.x[None], np.array([self.refit.score]))
        if is_done or self.iterations == _ITERATIONS:
            self.refit = None
            if self.score < self.base_score:
                self.neighbours = None
        return self.neighbours == [] and self.refit is None

    def _neighbours(self, problem: Problem) -> Floats:
        columns = np.repeat(problem.integers, 2)
        lower, upper = problem.box[:, columns]
        here = np.clip(np.floor(self.x[columns] + 0.5), lower + 0.5, upper - 0.5)
        moved = np.clip(here + np.resize([-self.reach, self.reach], len(columns)), lower + 0.5, upper - 0.5)
        X = np.tile(self.x, (len(columns), 1))
        X[np.arange(len(columns)), columns] = moved
        return np.asarray(X[moved != here])
