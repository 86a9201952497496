"""The suite `paper`: each function's bounds and optimum."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from desp_simd.compiling import Floats
from functions import paper
from functions.function import Batch, Definition, Setting


@dataclass(frozen=True, kw_only=True)
class Classical(Definition):
    kernel: Callable[[Floats, Floats, Floats], None]
    table: Callable[[int], Floats] = paper.index_table
    minimiser: float = 0.0
    """Every coordinate of the best point."""
    optimum_per_variable: float = 0.0
    least_within: tuple[float, float] = (-math.inf, math.inf)
    """The range of a coordinate in which nothing is lower than the optimum."""

    def configure(self, lower: Floats, upper: Floats, **options: Any) -> Setting:
        holds_minimiser = lower.max() <= self.minimiser <= upper.min()
        nothing_lower = self.least_within[0] <= lower.min() and upper.max() <= self.least_within[1]
        optimum = self.optimum_per_variable * len(lower) if holds_minimiser and nothing_lower else None
        return Setting(lower, upper, {}, optimum)

    def build(self, setting: Setting, data: Any) -> Batch:
        kernel, table = self.kernel, self.table(len(setting.lower))

        def batch(X: Floats) -> Floats:
            values = np.empty(len(X))
            kernel(X, table, values)
            return values

        return batch

    def nanoseconds(self, setting: Setting) -> float:
        D = len(setting.lower)
        return 0.4 * D * (D if self.kernel is paper.whitley else 1)


def _entry(number: int, kernel: Callable[..., None], low: float, high: float, **details: Any) -> Classical:
    name, alias = kernel.__name__, f"f{number}"
    return Classical(name=name, alias=alias, suite="paper", bounds=(low, high), kernel=kernel, **details)


PAPER = [
    _entry(1, paper.sphere, -100, 100),
    _entry(2, paper.rosenbrock, -100, 100, minimiser=1.0),
    _entry(3, paper.ackley, -32, 32),
    _entry(4, paper.griewank, -600, 600, table=paper.griewank_table),
    _entry(5, paper.rastrigin, -5.2, 5.2),
    _entry(
        6,
        paper.schwefel_2_26,
        -500,
        500,
        minimiser=420.9687463599821,
        optimum_per_variable=-418.9828872724338,
        least_within=(-525.0, 666.0),
    ),
    _entry(7, paper.salomon, -100, 100),
    _entry(8, paper.whitley, -100, 100, minimiser=1.0),
    _entry(9, paper.penalized_1, -50, 50, minimiser=-1.0),
    _entry(10, paper.penalized_2, -50, 50, minimiser=1.0),
    _entry(11, paper.schwefel_2_22, -100, 100),
    _entry(12, paper.schwefel_2_21, -100, 100),
    _entry(13, paper.sum_squares, -5, 10),
    _entry(14, paper.step, -100, 100),
    _entry(15, paper.zakharov, -5, 10),
]
