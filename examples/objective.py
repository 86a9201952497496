"""Objectives of your own: one that takes a point, and one that takes many."""

import numpy as np
from numpy.typing import NDArray


def ridge(x: NDArray[np.float64], steepness: float = 100.0) -> float:
    """Its keyword parameters can be set, and swept, in the grid."""
    return float(x[0] ** 2 + steepness * np.linalg.norm(x[1:]))


def alpine(X: NDArray[np.float64]) -> NDArray[np.float64]:
    """With `vectorized: true` it gets an (n, D) array, which is much faster."""
    values: NDArray[np.float64] = np.abs(X * np.sin(X) + 0.1 * X).sum(axis=1)
    return values
