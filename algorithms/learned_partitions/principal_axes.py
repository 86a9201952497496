"""A group that is separable along other axes than its variables, as every quadratic is.

Such axes are the eigenvectors of the curvature, wherever that is measured. So they are found at one random
point, and checked and refined at others.
"""

import math

import numpy as np
from numpy.random import Generator

from algorithms.learned_partitions.context_vector import Context, resolution_of
from algorithms.learned_partitions.grouping import Group
from algorithms.learned_partitions.line_search import Line, Lines
from algorithms.linalg import eigen, product, uniform_point
from algorithms.quiet import quiet_arithmetic
from desp_simd.compiling import Floats

_MOST_MEASUREMENTS = 5
_LONGEST_STEP = 0.02
"""Like the axes, in a box scaled to the unit cube."""
_CLEAR = 2.0**14
"""The second differences that it aims at, in units of the value's resolution."""
_UNCOUPLED = 0.03


class Axes(Lines):
    """Its first turns look for the axes. If there are none, it leaves the group to the others."""

    def __init__(self, context: Context, group: Group) -> None:
        super().__init__(context, group)
        self._axes = np.eye(len(group))
        self._couplings: list[float] = []
        self._gain = 0.0
        self._stake = math.nan
        """How much the group can change the value."""
        self._waits_for = math.inf
        """A resolution, at which to try again."""

    @property
    def is_ready(self) -> bool:
        return self._waits_for == math.inf or self.context.resolution < self._waits_for

    def take_turn(self, rng: Generator) -> float:
        if self._has_axes():
            return self._sweep(rng)
        margin = 2.5 * _LONGEST_STEP * (self.upper - self.lower)
        x, before = uniform_point(rng, self.lower + margin, self.upper - margin), self.context.value
        value = self._probe(x[None]).item()
        if math.isnan(self._stake):
            # Heavier groups go first: the long steps that their rounding calls for would blur the curvature.
            self._stake = abs(value - before) if value < math.inf else 0.0
            return self._stake / len(x) ** 3  # For one evaluation; solving the group takes about so many.
        self._waits_for = math.inf
        with quiet_arithmetic(self.context.problem):
            self._couplings.append(self._measure(x, value))
        if not self._has_axes() and _is_in_vain(self._couplings):
            was_blurred = self._stake < abs(value) / 100
            self._waits_for = self.context.resolution / 100 if was_blurred else 0.0
            self._couplings = []
        return math.inf

    def _sweep(self, rng: Generator) -> float:
        before, last_gain = self.context.value, self._gain
        super().take_turn(rng)
        self._gain = before - self.context.value
        if self._gain > last_gain / 10 > 0 and not self._is_rugged:
            # Along exact axes, one sweep would have left little for the next.
            self._couplings, self._gain = [], 0.0
        return 0.0

    def _has_axes(self) -> bool:
        return bool(self._couplings) and self._couplings[-1] < _UNCOUPLED

    def _line(self, n: int) -> tuple[Line, float]:
        axis, widths, x = self._axes[n], self.upper - self.lower, self.current
        middle = math.fsum(axis * (0.5 - (x - self.lower) / widths))
        length = min(math.fsum(np.abs(axis)), 2.0)
        return Line(self.context, self.variables, x, axis * widths, middle - length / 2, length), 0.0

    def _measure(self, x: Floats, value: float) -> float:
        """Turns the axes to those of the curvature at x, and returns how coupled they were."""
        differences = self._second_differences(x, value, lengths := self._step_lengths(x, value))
        if not np.isfinite(curvature := differences / np.outer(lengths, lengths)).all():
            return math.inf
        bends, turn = eigen(curvature)
        self._axes = product(turn[(-np.abs(bends)).argsort(kind="stable")], self._axes)
        return _coupling(differences)

    def _step_lengths(self, x: Floats, value: float) -> Floats:
        """For each axis, as short as rounding allows."""
        lengths = np.full(len(x), 1e-4)
        for _ in range(3):
            steps = self._steps(lengths)
            bends = np.abs(self._probe(x + steps) + self._probe(x - steps) - 2 * value)
            clearances = np.clip(bends / resolution_of(value), 1.0, 1e9)
            lengths = np.fmin(lengths * np.sqrt(_CLEAR / clearances), _LONGEST_STEP)
        return lengths

    def _second_differences(self, x: Floats, value: float, lengths: Floats) -> Floats:
        steps = self._steps(lengths)
        alone, differences = self._probe(x + steps), np.empty_like(steps)
        for i, step in enumerate(steps):
            together = self._probe(x + step + steps[i:])
            differences[i, i:] = differences[i:, i] = (together - alone[i]) - (alone[i:] - value)
        return differences

    def _steps(self, lengths: Floats) -> Floats:
        return lengths[:, None] * self._axes * (self.upper - self.lower)

    def _probe(self, Y: Floats) -> Floats:
        return self.attempt(np.clip(Y, self.lower, self.upper))


def _is_in_vain(couplings: list[float]) -> bool:
    has_stalled = len(couplings) > 2 and not couplings[-1] < couplings[-2] / 2
    return has_stalled or len(couplings) == _MOST_MEASUREMENTS


def _coupling(differences: Floats) -> float:
    """Of a typical axis to all the others, beside their own curvatures."""
    own = np.sqrt(np.abs(differences.diagonal()))
    others = np.square(differences / np.outer(own, own))
    np.fill_diagonal(others, 0.0)
    return math.sqrt(np.median([math.fsum(row) for row in others.tolist()]))
