"""Slopes from finite differences, whose probes are one batch and stay within the bounds.

Gill, Murray & Wright, "Practical Optimization", 1981, §8.6. Steps and slopes are measured in shares of each
variable's range.
"""

import math

import numpy as np

from desp_simd.compiling import Floats, Integers, kernel

_USUAL_STEP, _LONGEST_STEP = 1e-8, 1e-7


class Differences:
    def __init__(self, box: Floats, free: Integers) -> None:
        self.box, self.free = box, free
        self.is_central = False
        self.least_step = 0.0
        """Above 0 once the values have proved to be rounded or noisy."""
        self.steps = np.empty((0, len(free)))
        self.ties = 0.0
        """The share of the variables whose last probes changed nothing."""

    def probes(self, x: Floats, noise: float, bend: Floats) -> Floats:
        """`noise` is the rounding error of the value, and `bend` holds its second derivatives, or zeros."""
        self.steps = np.empty((1 + self.is_central, len(self.free)))
        X = np.empty((self.steps.size, len(x)))
        _place(X, self.steps, x, self.box, self.free, noise, bend, self.least_step)
        return X

    def slopes(self, changes: Floats, bend: Floats) -> Floats:
        """`changes` has a row for each probe and a column for each function. Return a row for each."""
        slopes = np.empty((changes.shape[1], len(self.free)))
        self.ties = _divide(slopes, changes, self.steps, bend) / len(self.free)
        return slopes

    def widen(self) -> None:
        self.least_step, self.is_central = max(30 * self.least_step, 1e-5), True


@kernel
def _place(
    X: Floats, steps: Floats, x: Floats, box: Floats, free: Integers, noise: float, bend: Floats, least: float
) -> None:
    for row in range(len(X)):
        for j in range(len(x)):
            X[row, j] = x[j]
    for k in range(len(free)):
        j = free[k]
        low, high = box[0, j], box[1, j]
        # This step balances the error from rounding with that from the curvature.
        share = min(2 * math.sqrt(noise / bend[k]), _LONGEST_STEP) if bend[k] > 0 else _USUAL_STEP
        share = max(share * (10 if len(steps) == 2 else 1), least, 1e-18)
        size = min(max(share * (high - low), 1e-12 * abs(x[j])), (high - low) / 3)
        step = size if x[j] + size <= high else -size
        for side in range(len(steps)):
            moved = min(max(x[j] + step, low), high)
            X[side * len(free) + k, j], steps[side, k] = moved, (moved - x[j]) / (high - low)
            step = -step if low <= x[j] - step <= high else 2 * step


@kernel
def _divide(slopes: Floats, changes: Floats, steps: Floats, bend: Floats) -> int:
    """Return the number of ties. A slope that is not finite becomes 0."""
    (functions, n), ties = slopes.shape, 0
    for k in range(n):
        is_tie = True
        for i in range(functions):
            h, slope = steps[0, k], changes[k, i] / steps[0, k]
            if len(steps) == 2:  # That of the parabola through the three points.
                other = steps[1, k]
                slope = (slope * other - changes[n + k, i] / other * h) / (other - h)
                is_tie &= changes[n + k, i] == 0
            else:
                slope -= h * bend[k] / 2
            is_tie &= changes[k, i] == 0
            slopes[i, k] = slope if abs(slope) < math.inf else 0.0
        ties += is_tie
    return ties
