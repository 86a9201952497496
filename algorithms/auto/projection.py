"""The quadratic program of the local search: the nearest point that meets some linear constraints.

Goldfarb & Idnani, "A numerically stable dual method for solving strictly convex quadratic programs",
Mathematical Programming 27, 1983. SciPy's solvers would round differently from CPU to CPU.
"""

import math

import numpy as np

from desp_simd.compiling import Floats


def project(point: Floats, A: Floats, b: Floats) -> tuple[Floats, Floats] | None:
    """Return the y nearest to `point` with A y ≤ b, and each row's multiplier, or None if there is no y."""
    lengths = np.sqrt((A * A).sum(axis=1))
    lengths[lengths == 0] = 1.0
    A, b, y = A / lengths[:, None], b / lengths, point
    active: list[int] = []
    inverse, multipliers = np.empty((0, len(y))), np.zeros(len(A))  # Of the active rows, the pseudo-inverse.
    for _ in range(4 * len(A) + 1):
        excess = (terms := A * y).sum(axis=1) - b - 1e-13 * np.abs(terms).sum(axis=1)
        excess[active] = 0.0
        if not excess[row := int(excess.argmax())] > 0:
            return y, multipliers / lengths
        while row not in active:
            # The new row is r times the active ones, plus z, along which y can move without leaving them.
            r = (inverse * A[row]).sum(axis=1)
            z = A[row] - (r[:, None] * A[active]).sum(axis=0)
            r += (again := (inverse * z).sum(axis=1))
            z -= (again[:, None] * A[active]).sum(axis=0)
            square = (z * z).sum()
            full = ((A[row] * y).sum() - b[row]) / square if square > 1e-22 else math.inf
            until_zero = np.where(r > 0, multipliers[active] / r, math.inf)
            if not (step := min(full, until_zero.min(initial=math.inf))) < math.inf:
                return None
            multipliers[active] -= step * r
            multipliers[row] += step
            y = y - step * z if full < math.inf else y
            if step == full:
                inverse = np.vstack((inverse - r[:, None] * (z / square), z / square))
                active.append(row)
            else:
                leaving = inverse[place := int(until_zero.argmin())]
                shares = (inverse * leaving).sum(axis=1) / (leaving * leaving).sum()
                inverse = np.delete(inverse - shares[:, None] * leaving, place, axis=0)
                multipliers[active.pop(place)] = 0.0
    return None
