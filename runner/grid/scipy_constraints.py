"""SciPy's constraints, as functions whose values must be ≤ 0. They are known by their attributes."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from desp_simd.compiling import Floats
from runner.common.return_values import WrongReturn, real
from runner.grid.yaml_tree import Node

EQUALITY_TOLERANCE = 1e-4
"""That of the CEC competitions on constrained problems. A search hits no equality exactly."""
_SHARE_OF_TARGET = 1e-3 * (1 - 1e-9)
"""The most that an equality's tolerance may be. A search ends on the edge, so this leaves room to round."""
_FAR_INSIDE = 0.1
_ROUNDING = 1e-9


class Sides(NamedTuple):
    excess: Floats
    """For each value, how far it lies beyond its limits."""
    each: Floats
    """A number for each finite limit. Unlike the excess, it has no kink, so a local search can follow it."""


@dataclass(frozen=True, eq=False)
class Between:
    """lower ≤ function(x) ≤ upper."""

    function: Callable[..., Any]
    lower: Floats
    upper: Floats

    @property
    def __name__(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    @property
    def equalities(self) -> NDArray[np.bool_]:
        """Which pairs of limits are a target and its tolerance."""
        with np.errstate(invalid="ignore"):
            tolerance = _tolerance((self.lower + self.upper) / 2)
            return np.isclose((self.upper - self.lower) / 2, tolerance, rtol=1e-3, atol=0)

    def __call__(self, x: Floats) -> Floats:
        return self.sides(x).excess

    def values(self, x: Floats) -> Floats:
        return real(self.function(x), "a constraint").reshape(-1)

    def sides(self, x: Floats) -> Sides:
        return self.sides_of(self.values(x))

    def sides_of(self, values: Floats) -> Sides:
        lower, upper, values = np.broadcast_arrays(self.lower, self.upper, values)
        has_lower, has_upper = lower > -math.inf, upper < math.inf
        with np.errstate(invalid="ignore"):
            below, above = np.where(has_lower, lower - values, 0.0), np.where(has_upper, values - upper, 0.0)
        return Sides(np.maximum(below, above), np.concatenate((below[has_lower], above[has_upper])))


class EqualityWatch:
    """Evaluates a constraint, and notices an equality whose tolerance is too wide for its units."""

    def __init__(self, between: Between, number: int) -> None:
        self._between, self._number = between, number
        self._least = self._most = np.array([math.nan])

    def __call__(self, x: Floats) -> Sides:
        values = self._between.values(x)
        self._least, self._most = np.fmin(self._least, values), np.fmax(self._most, values)
        return self._between.sides_of(values)

    def doubt(self) -> str | None:
        """If the values that pass a target on one side all stay far inside the band, that side is free."""
        between = self._between
        columns = np.broadcast_arrays(
            between.equalities, between.lower, between.upper, self._least, self._most
        )
        for position, (is_equality, lower, upper, least, most) in enumerate(zip(*columns, strict=True)):
            if not is_equality:
                continue
            target, tolerance = (lower + upper) / 2, (upper - lower) / 2
            reaches = (target - least) / tolerance, (most - target) / tolerance
            is_all_inside = max(reaches) < _FAR_INSIDE and least < most
            if is_all_inside or _ROUNDING < min(reaches) < _FAR_INSIDE:
                part = f"value {position} of " * (len(columns[0]) > 1)
                side = "" if is_all_inside else " below it" if reaches[0] < reaches[1] else " above it"
                return (
                    f"{part}constraint {self._number}, `{between.__name__}`, should equal {target:g}, but "
                    f"all its values{side} were far inside the tolerance of {tolerance:.3g} (they ran from "
                    f"{least:.3g} to {most:.3g}), so the result may not meet it; scale it to a size near 1"
                )
        return None


@dataclass(frozen=True, eq=False)
class Linear:
    A: Floats

    def __call__(self, x: Floats) -> Floats:
        if self.A.shape[1] != len(x):
            raise WrongReturn(f"a LinearConstraint has {self.A.shape[1]} columns for {len(x)} variables")
        return np.asarray((self.A * x).sum(axis=1))  # BLAS would round differently from CPU to CPU.


def from_scipy(node: Node) -> Between | None:
    """Of a NonlinearConstraint, a LinearConstraint, Bounds, or a dict for `scipy.optimize.minimize`."""
    given = node.value
    if isinstance(given, dict):
        kind, function = (given[key].value if key in given else None for key in ("type", "fun"))
        if kind not in ("eq", "ineq") or not callable(function):
            raise ValueError("a dict, as SciPy takes it, needs `type`, 'eq' or 'ineq', and a function `fun`")
        if "args" in given and given["args"].value:
            raise ValueError("a dict's `args` are not supported; write `lambda x: fun(x, *args)`")
        return _between(function, 0.0, 0.0 if kind == "eq" else math.inf)
    if not (hasattr(given, "lb") and hasattr(given, "ub")):
        return None
    if hasattr(given, "A"):
        matrix = given.A.toarray() if hasattr(given.A, "toarray") else given.A
        return _between(Linear(np.array(matrix, np.float64, ndmin=2)), given.lb, given.ub)
    return _between(getattr(given, "fun", np.asarray), given.lb, given.ub)


def _between(function: Callable[..., Any], low: ArrayLike, high: ArrayLike) -> Between:
    lower, upper = np.broadcast_arrays(np.ravel(low).astype(np.float64), np.ravel(high).astype(np.float64))
    if not (lower <= upper).all():
        raise ValueError(f"lb must not exceed ub, got {lower.tolist()!r:.60} and {upper.tolist()!r:.60}")
    slack = np.where(lower == upper, _tolerance(lower), 0.0)
    if slack.any():
        hint = "for another tolerance, set lb and ub that far apart"
        sizes = " or ".join(dict.fromkeys(f"{size:.3g}" for size in slack[slack > 0][:5]))
        warnings.warn(f"an equality counts as met within {sizes}; {hint}", stacklevel=2)
    return Between(function, lower - slack, upper + slack)


def _tolerance(targets: Floats) -> Floats:
    narrowed = np.minimum(EQUALITY_TOLERANCE, _SHARE_OF_TARGET * np.abs(targets))
    # At 0.1 the two agree but for the room to round.
    return np.where((targets == 0) | (np.abs(targets) >= 0.1), EQUALITY_TOLERANCE, narrowed)
