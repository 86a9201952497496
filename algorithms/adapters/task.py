"""The problem as a library sees it."""

import contextlib
import math
from typing import TextIO

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from algorithms.problem import Problem, is_constrained
from desp_simd.compiling import Floats


class Task:
    def __init__(self, problem: Problem, rng: Generator, budget: int, stdout: TextIO) -> None:
        """`stdout` is where the objective prints, while the library is hushed."""
        self._problem, self._stdout = problem, stdout
        self.rng, self.budget = rng, budget
        self.lower, self.upper, self.dimension = problem.lower, problem.upper, problem.dimension
        self.integers, self.is_constrained = problem.integers, is_constrained(problem)

    @property
    def left(self) -> int:
        return self._problem.left

    def seed(self) -> int:
        """Never 0, which some libraries take to mean the time."""
        return int(self.rng.integers(1, 2**31))

    def x0(self) -> Floats | None:
        """The user's starting point, for the first attempt alone."""
        return self._problem.fresh_x0

    def starting_point(self) -> Floats:
        """Most libraries would start at the centre, which solves unshifted functions for free."""
        return self.uniform_point() if (x0 := self.x0()) is None else x0

    def uniform_point(self) -> Floats:
        return self.rng.uniform(self.lower, self.upper)

    def evaluate(self, X: ArrayLike) -> Floats:
        """A point outside the box is clipped. One with a NaN is charged as a random one, and ranks worst."""
        points, lost = self._inside(X)
        with contextlib.redirect_stdout(self._stdout):
            return np.where(lost, math.inf, self._problem.evaluate(points))

    def value_and_constraints(self, x: ArrayLike) -> tuple[float, Floats]:
        """The objective's own value at one point, feasible or not, and the constraints' values."""
        points, lost = self._inside(np.reshape(x, (1, -1)))
        with contextlib.redirect_stdout(self._stdout):
            _, values, constraints = self._problem.evaluate_with_constraints(points)
        return (math.inf, np.empty(0)) if lost[0] else (float(values[0]), constraints[0])

    def _inside(self, X: ArrayLike) -> tuple[Floats, NDArray[np.bool_]]:
        points = np.clip(np.asarray(X, dtype=np.float64), self.lower, self.upper)
        lost = np.asarray(np.isnan(points).any(axis=1))
        for row in np.flatnonzero(lost):
            points[row] = self.uniform_point()
        return np.ascontiguousarray(points), lost

    def evaluate_one(self, x: ArrayLike) -> float:
        return float(self.evaluate(np.reshape(x, (1, -1)))[0])
