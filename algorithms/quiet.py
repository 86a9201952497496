"""Silences numpy's floating-point warnings for an algorithm's own arithmetic, but not for the objective."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from algorithms.problem import Problem, counter_of
from desp_simd.compiling import Floats


@contextlib.contextmanager
def quiet_arithmetic(problem: Problem) -> Iterator[None]:
    """For a block that also evaluates. An objective may rely on `np.seterr` to make an overflow raise."""
    counter, settings = counter_of(problem), np.geterr()
    objective = counter.objective

    def with_its_own_settings(*arguments: Any) -> Floats:
        with np.errstate(**settings):
            values: Floats = objective(*arguments)
        return values

    try:
        if not counter.is_compiled:
            counter.attach(with_its_own_settings)
        with np.errstate(all="ignore"):
            yield
    finally:
        counter.attach(objective)
