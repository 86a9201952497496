"""What the parts of `auto` have in common."""

import math

from numpy.random import Generator

from algorithms.problem import Problem
from desp_simd.compiling import Floats


class Part:
    """A search that runs on the whole run's `Problem`, and keeps the best point that it has seen itself."""

    x: Floats
    score = math.inf
    radius = 1.0
    """How far from that point a better one may lie, as a share of the variables' ranges."""
    has_converged = False
    """Whether it has shown that its best point is a smooth minimum."""
    end: float = math.inf
    """The count of evaluations from which it starts no further step."""

    def step(self, problem: Problem, rng: Generator) -> bool:
        """Make one generation. Return True if there is nothing left to gain."""
        raise NotImplementedError

    def stride(self, problem: Problem, rng: Generator, generations: int) -> bool:
        """Like `step`, but it may make up to this many generations."""
        return self.step(problem, rng)

    def note(self, X: Floats, scores: Floats) -> Floats:
        if scores.item(best := scores.argmin()) < self.score or not hasattr(self, "x"):
            self.x, self.score = X[best].copy(), scores.item(best)
        return scores

    def evaluate(self, problem: Problem, X: Floats) -> Floats:
        return self.note(X, problem.evaluate(X))
