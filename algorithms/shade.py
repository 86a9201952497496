"""The generation of SHADE, which `lshade` and `shade_ils` share.

Tanabe & Fukunaga, "Success-History Based Parameter Adaptation for Differential Evolution", IEEE CEC 2013.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from algorithms import kernels
from algorithms.kernels import copy_row
from algorithms.operators import REPAIRS, Population, Repair, _aligned
from algorithms.problem import Problem
from desp_simd.compiling import Floats, Integers, inline, kernel
from desp_simd.draws import draw_below, draw_uniform, new_key
from desp_simd.elementary import log
from desp_simd.lanes import first, splat, stack_integers

MemorySize = Annotated[int, Field(ge=1, le=1_000_000)]

TERMINAL = -math.inf
"""A remembered CR from which every draw is clipped to 0."""


class Shade:
    """A population, an archive of beaten parents, and a memory of successful F and CR.

    The archive follows the population in one array, so that donors come from both without a copy.
    """

    def __init__(self, population: Population, archive_rate: float, memory_size: int) -> None:
        self.values = population.values
        self.archive_rate, self.archived = archive_rate, 0
        self.memory_F, self.memory_CR, self.slot = np.full(memory_size, 0.5), np.full(memory_size, 0.5), 0
        self._allocate(population.x)

    def _allocate(self, rows: Floats) -> None:
        size, dimension = len(self.values), rows.shape[1]
        self._pool = _aligned((size + self.capacity, dimension))
        self._pool[: len(rows)] = rows
        self._trials = _aligned((size, dimension))

    @property
    def x(self) -> Floats:
        return self._pool[: len(self.values)]

    @property
    def archive(self) -> Floats:
        return self._pool[len(self.values) : len(self.values) + self.archived]

    @property
    def capacity(self) -> int:
        return int(self.archive_rate * len(self.values) + 0.5)

    def evolve(
        self, problem: Problem, rng: Generator, p: tuple[float, float], repair: Repair, *, lehmer_CR: bool
    ) -> None:
        """One generation of current-to-pbest/1/bin, with each individual's p uniform in the given range."""
        size, pool = len(self.values), self._pool
        trials, donors = self._trials[:size], np.empty((size, 5), np.int64)
        F, CR, gains = np.empty(size), np.empty(size), np.empty(size)
        draw_parameters(F, CR, self.memory_F, self.memory_CR, new_key(rng))
        draw_donors(donors, self._ranking(), self.archived, *p, new_key(rng))
        kernels.planned_trials(trials, pool, problem._box, donors, F, CR, REPAIRS[repair], new_key(rng))
        values = problem.evaluate(trials)
        self.archived = select_and_archive(
            pool, self.values, self.archived, self.capacity, trials, values, gains, new_key(rng)
        )
        if remember(self.memory_F, self.memory_CR, self.slot, F, CR, gains, lehmer_CR):
            self.slot = (self.slot + 1) % len(self.memory_F)

    def shrink(self, size: int, rng: Generator) -> None:
        """Drop the worst individuals, and random members of the archive to keep it in proportion."""
        if size < len(self.values):
            dropped = np.sort(self._ranking()[size:])
            _drop_individuals(self._pool, self.values, self.archived, dropped)
            self.values = self.values[:size]
            self.archived = _trim_archive(self.archive, self.capacity, new_key(rng))

    def _ranking(self) -> Integers:
        return self.values.argsort(kind="stable")  # The default sort orders ties differently on each CPU.

    def __getstate__(self) -> dict[str, Any]:
        """A checkpoint holds only the rows in use."""
        return {**self.__dict__, "_pool": self._pool[: len(self.values) + self.archived], "_trials": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._allocate(self._pool)


@inline
def _point_in_disc(stream: Integers) -> tuple[float, float]:
    """Its direction gives a Cauchy variate, and with its length a normal one, without trigonometry."""
    while True:
        u, v = 2.0 * draw_uniform(stream) - 1.0, 2.0 * draw_uniform(stream) - 1.0
        if u * u + v * v < 1.0 and v != 0.0:
            return u, v


@kernel
def draw_parameters(F: Floats, CR: Floats, memory_F: Floats, memory_CR: Floats, key: int) -> None:
    """From one random slot: CR ~ normal(M_CR, 0.1) clipped to [0, 1], F ~ Cauchy(M_F, 0.1) in (0, 1]."""
    stream = stack_integers(1)
    stream[0] = key
    for i in range(len(F)):
        slot = draw_below(stream, len(memory_F))
        u, v = _point_in_disc(stream)
        s = u * u + v * v
        normal = u * math.sqrt(-2.0 * first(log(splat(s))) / s)  # Marsaglia's polar method.
        CR[i] = min(max(memory_CR[slot] + 0.1 * normal, 0.0), 1.0)
        F[i] = 0.0
        while F[i] <= 0.0:
            u, v = _point_in_disc(stream)
            F[i] = min(memory_F[slot] + 0.1 * u / v, 1.0)


@kernel
def draw_donors(
    donors: Integers, ranking: Integers, archived: int, least_p: float, most_p: float, key: int
) -> None:
    """Plan each mutant x_i + F(x_pbest − x_i) + F(x_r1 − x_r2), where r2 may be in the archive."""
    stream = stack_integers(1)
    stream[0] = key
    size = len(ranking)
    for i in range(size):
        p = least_p + draw_uniform(stream) * (most_p - least_p)
        pbest = ranking[draw_below(stream, max(2, int(p * size + 0.5)))]
        r1 = r2 = i
        while r1 == i:
            r1 = draw_below(stream, size)
        while (r2 == i) | (r2 == r1):
            r2 = draw_below(stream, size + archived)
        donors[i, 0], donors[i, 1], donors[i, 2], donors[i, 3], donors[i, 4] = i, pbest, i, r1, r2


@kernel
def select_and_archive(
    pool: Floats,
    values: Floats,
    archived: int,
    capacity: int,
    trials: Floats,
    trial_values: Floats,
    gains: Floats,
    key: int,
) -> int:
    """A trial wins ties, but only a strict improvement has a gain and archives its parent.

    Returns the new size of the archive, where a newcomer to a full one replaces a random member.
    """
    stream = stack_integers(1)
    stream[0] = key
    size = len(values)
    for i in range(size):
        improved = trial_values[i] < values[i]
        gains[i] = values[i] - trial_values[i] if improved else 0.0
        if improved and capacity:
            place = archived if archived < capacity else draw_below(stream, capacity)
            copy_row(pool[size + place], pool[i])
            archived = min(archived + 1, capacity)
        if trial_values[i] <= values[i]:
            values[i] = trial_values[i]
            copy_row(pool[i], trials[i])
    return archived


@kernel
def remember(
    memory_F: Floats, memory_CR: Floats, slot: int, F: Floats, CR: Floats, gains: Floats, lehmer_CR: bool
) -> bool:
    """Write the gain-weighted means of the successful F and CR to a slot. False if nothing succeeded.

    F takes the Lehmer mean. CR takes the arithmetic mean (SHADE), or the Lehmer mean and the terminal
    value (L-SHADE).
    """
    most_gain = most_CR = 0.0
    for i in range(len(gains)):
        if gains[i] > 0.0:
            most_gain, most_CR = max(most_gain, gains[i]), max(most_CR, CR[i])
    if most_gain == 0.0:
        return False
    weights = sum_F = sum_F2 = sum_CR = sum_CR2 = 0.0
    for i in range(len(gains)):
        # Relative to the largest, so that no sum overflows and infinite gains share all the weight.
        weight = 1.0 if gains[i] == most_gain else gains[i] / most_gain
        weights += weight
        sum_F, sum_F2 = sum_F + weight * F[i], sum_F2 + weight * F[i] * F[i]
        sum_CR, sum_CR2 = sum_CR + weight * CR[i], sum_CR2 + weight * CR[i] * CR[i]
    memory_F[slot] = sum_F2 / sum_F
    if not lehmer_CR:
        memory_CR[slot] = sum_CR / weights
    elif most_CR == 0.0 or memory_CR[slot] == TERMINAL:
        memory_CR[slot] = TERMINAL
    else:
        memory_CR[slot] = sum_CR2 / sum_CR if sum_CR else 0.0
    return True


@kernel
def _drop_individuals(pool: Floats, values: Floats, archived: int, dropped: Integers) -> None:
    """The last individual fills each gap, and the archive's last row fills that one's. `dropped` ascends."""
    last = len(values) - 1
    for i in dropped[::-1]:
        values[i] = values[last]
        copy_row(pool[i], pool[last])
        copy_row(pool[last], pool[last + archived])
        last -= 1


@kernel
def _trim_archive(archive: Floats, capacity: int, key: int) -> int:
    stream = stack_integers(1)
    stream[0] = key
    for count in range(len(archive), capacity, -1):
        copy_row(archive[draw_below(stream, count)], archive[count - 1])
    return min(len(archive), capacity)
