"""DEahcSPX: DE with an adaptive hill climb by simplex crossover.

Noman & Iba, "Accelerating Differential Evolution Using an Adaptive Local Search", IEEE TEVC 12(1), 2008.
A reconstruction from third-party ports, not from the paper's text: see docs/algorithms.md.
"""

from typing import Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from algorithms.de import DE
from algorithms.kernels import index_of_best, repair_span
from algorithms.operators import REPAIRS, Population
from algorithms.problem import Problem
from desp_simd.compiling import Floats, Integers, inline, kernel
from desp_simd.draws import draw_below, draw_uniform, new_key, open_stream
from desp_simd.lanes import WIDTH, load, splat, stack_floats, stack_integers, store

MOST_PARENTS = 30  # The smallest default population.


class DEahcSPX(DE):
    """DE with a simplex-crossover hill climb (Noman & Iba 2008); a reconstruction."""

    parents: int = Field(default=3, ge=2, le=MOST_PARENTS)
    expansion: float = Field(default=1.0, gt=0, le=100)

    @model_validator(mode="after")
    def _enough_parents(self) -> Self:
        self.require_population(self.parents, f"a crossover of {self.parents} parents")
        return self

    def step(self, state: Population, problem: Problem, rng: Generator) -> None:
        self._climb(state, problem, rng)
        super().step(state, problem, rng)

    def _climb(self, state: Population, problem: Problem, rng: Generator) -> None:
        """Replace the best by children of itself and the same partners, until one is no better."""
        parents, child = np.empty(self.parents, np.int64), np.empty((1, problem.dimension))
        best = _choose_parents(parents, state.values, new_key(rng))
        repair = REPAIRS[self.repair]
        while True:
            _make_child(child, state.x, parents, self.expansion, problem._box, repair, new_key(rng))
            value = problem.evaluate(child)[0]
            if not value < state.values[best]:
                return
            state.x[best], state.values[best] = child, value


@kernel
def _choose_parents(parents: Integers, values: Floats, key: int) -> int:
    """The best individual, then distinct others. Returns the best."""
    stream = stack_integers(1)
    stream[0] = key
    parents[0], chosen = index_of_best(values), 1
    while chosen < len(parents):
        parents[chosen] = draw_below(stream, len(values))
        is_new = True
        for earlier in parents[:chosen]:
            is_new &= earlier != parents[chosen]
        chosen += is_new
    return int(parents[0])


@inline
def simplex_crossover(child: Floats, X: Floats, parents: Integers, expansion: float, r: Floats) -> None:
    """With y_i = O + ε(x_i − O), C_1 = 0 and C_i = r_(i−1)(y_(i−1) − y_i + C_(i−1)): child = y_n + C_n."""
    for j in range(0, len(child), WIDTH):
        centroid = splat(0.0)
        for parent in parents:
            centroid += load(X[parent], j)
        centroid /= len(parents)
        y, C = centroid + expansion * (load(X[parents[0]], j) - centroid), splat(0.0)
        for i in range(1, len(parents)):
            previous_y, y = y, centroid + expansion * (load(X[parents[i]], j) - centroid)
            C = r[i] * (previous_y - y + C)
        store(child, j, y + C)


@kernel
def _make_child(
    child: Floats, X: Floats, parents: Integers, expansion: float, box: Floats, repair: int, key: int
) -> None:
    stream, r = stack_integers(1), stack_floats(MOST_PARENTS)
    stream[0] = key
    for i in range(1, len(parents)):
        # r_i = u^(1/(i+1)) is distributed as the largest of i + 1 uniform draws, which needs no pow.
        r[i] = 0.0
        for _ in range(i + 1):
            r[i] = max(r[i], draw_uniform(stream))
    simplex_crossover(child[0], X, parents, expansion, r)
    repair_span(child[0], X[parents[0]], box, 0, X.shape[1], repair, open_stream(stream[0]))
