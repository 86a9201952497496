"""ADE: an alternative differential evolution.

Mohamed, Sabry & Khorshid, "An alternative differential evolution algorithm for global optimization",
Journal of Advanced Research 3, 2012. A reconstruction, not from the paper's text: see docs/algorithms.md.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from algorithms.de import PopulationAlgorithm
from algorithms.kernels import copy_row, index_of_best, repair_span
from algorithms.operators import REPAIRS, Population, Repair, planned_trials, select
from algorithms.problem import Problem
from desp_simd.compiling import Floats, Integers, inline, kernel
from desp_simd.draws import draw_below, draw_uniform, new_key, open_stream
from desp_simd.lanes import stack_integers

STAGNANT_CHANGE = 1e-6
STAGNANT_GENERATIONS = 25


@dataclass
class State:
    population: Population
    previous_values: Floats
    stagnant_for: Integers
    # Filled anew in each generation.
    donors: Integers
    F: Floats
    CR: Floats
    stagnant: Integers
    changed: Floats


class ADE(PopulationAlgorithm):
    """Alternative DE (Mohamed, Sabry & Khorshid 2012); a reconstruction."""

    repair: Repair = "redraw"

    @model_validator(mode="after")
    def _enough_donors(self) -> Self:
        self.require_population(4, "rand/1")
        return self

    def start(self, problem: Problem, rng: Generator) -> State:
        population = self.initial_population(problem, rng)
        size = len(population.x)
        return State(
            population,
            previous_values=population.values.copy(),
            stagnant_for=np.zeros(size, np.int64),
            donors=np.zeros((size, 3), np.int64),
            F=np.zeros(size),
            CR=np.zeros(size),
            stagnant=np.zeros(size, np.int64),
            changed=np.zeros_like(population.x),
        )

    def step(self, state: State, problem: Problem, rng: Generator) -> None:
        population = state.population
        plan_mutants(state.donors, state.F, state.CR, population.values, problem.progress, new_key(rng))
        trials = planned_trials(population, problem, rng, state.donors, state.F, state.CR, self.repair)
        select(population, trials, problem.evaluate(trials))

        if count := find_stagnant(
            state.stagnant, state.stagnant_for, state.previous_values, population.values
        ):
            changed, repair = state.changed[:count], REPAIRS[self.repair]
            change_one_coordinate(changed, population.x, state.stagnant, problem._box, repair, new_key(rng))
            values = problem.evaluate(changed)
            _keep_no_worse(
                population.x, population.values, state.previous_values, state.stagnant, changed, values
            )


@kernel
def plan_mutants(donors: Integers, F: Floats, CR: Floats, values: Floats, t: float, key: int) -> None:
    """Choose each mutant x_a + F(x_b − x_c), when the fraction t of the run is spent."""
    stream = stack_integers(1)
    stream[0] = key
    size, best, worst = len(values), index_of_best(values), _index_of_worst(values)
    left_squared = (1.0 - t) * (1.0 - t)
    for i in range(size):
        CR[i] = 0.8 + (0.1 - 0.8) * (left_squared * left_squared)
        if draw_uniform(stream) < t:
            r = _draw_other(stream, size, i, best, worst)
            donors[i, 0], donors[i, 1], donors[i, 2], F[i] = r, best, worst, draw_uniform(stream)
        else:
            r1 = _draw_other(stream, size, i, i, i)
            r2 = _draw_other(stream, size, i, r1, r1)
            r3 = _draw_other(stream, size, i, r1, r2)
            donors[i, 0], donors[i, 1], donors[i, 2], F[i] = r1, r2, r3, 2.0 * draw_uniform(stream) - 1.0


@inline
def _index_of_worst(values: Floats) -> int:
    worst, most = 0, values[0]
    for n in range(1, len(values)):
        if values[n] >= most:
            worst, most = n, values[n]
    return worst


@inline
def _draw_other(stream: Integers, size: int, a: int, b: int, c: int) -> int:
    while True:
        r = draw_below(stream, size)
        if (r != a) & (r != b) & (r != c):
            return r


@kernel
def find_stagnant(stagnant: Integers, stagnant_for: Integers, previous: Floats, values: Floats) -> int:
    """List the individuals that have stood still long enough, restart their counts, and say how many."""
    count = 0
    for i in range(len(values)):
        stagnant_for[i] = 0 if abs(values[i] - previous[i]) > STAGNANT_CHANGE else stagnant_for[i] + 1
        previous[i] = values[i]
        if stagnant_for[i] == STAGNANT_GENERATIONS:
            stagnant[count], stagnant_for[i] = i, 0
            count += 1
    return count


@kernel
def change_one_coordinate(
    changed: Floats, X: Floats, stagnant: Integers, box: Floats, repair: int, key: int
) -> None:
    """With even odds a uniform redraw, or a step of ±U(0, 1) · range · Σ a_k 2^−k."""
    stream = stack_integers(1)
    stream[0] = key
    for n in range(len(changed)):
        parent, j = X[stagnant[n]], draw_below(stream, X.shape[1])
        low, high = box[0, j], box[1, j]
        copy_row(changed[n], parent)
        if draw_below(stream, 2):
            changed[n, j] = low + draw_uniform(stream) * (high - low)
        else:
            size = 0.0
            for k in range(16):
                size += (draw_below(stream, 16) == 0) / (1 << k)
            changed[n, j] += (2.0 * draw_uniform(stream) - 1.0) * (high - low) * size
        if not low <= changed[n, j] <= high:
            repair_span(changed[n], parent, box, j, j + 1, repair, open_stream(~stream[0]))


@kernel
def _keep_no_worse(
    X: Floats, values: Floats, previous: Floats, stagnant: Integers, changed: Floats, changed_values: Floats
) -> None:
    for n in range(len(changed)):
        i = stagnant[n]
        if changed_values[n] <= values[i]:
            values[i] = previous[i] = changed_values[n]
            copy_row(X[i], changed[n])
