"""The BFGS estimate of a Hessian, kept in factors so that rounding cannot make it indefinite.

Sections are those of Nocedal & Wright, "Numerical Optimization", 2006.
"""

import math

import numpy as np

from algorithms.kernels.matrices import add_multiple, inner
from desp_simd.compiling import Floats, kernel

_LEAST_SCALING = 0.1


def times(matrix: Floats, vector: Floats) -> Floats:
    """`matrix @ vector`, whose last bits would depend on the CPU."""
    _times(result := np.empty(len(matrix)), matrix, vector)
    return result


def combination(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows`"""
    _combination(result := np.empty(rows.shape[1]), weights, rows)
    return result


class Curvature:
    """The Hessian is WᵀW, and its inverse is ZZᵀ."""

    def __init__(self, n: int, curvature: float) -> None:
        self.W, self.Z = np.eye(n) * math.sqrt(curvature), np.eye(n) / math.sqrt(curvature)
        self.diagonal = np.zeros(n)
        """Of the Hessian, once a step has been learnt from."""

    def learn(self, s: Floats, y: Floats, is_damped: bool) -> None:
        """Take in that the step s changed the gradient by y."""
        _update(self.W, self.Z, self.diagonal, s, y, is_damped, np.empty((3, len(s))))


@kernel
def _times(result: Floats, matrix: Floats, vector: Floats) -> None:
    for i in range(len(matrix)):
        result[i] = inner(matrix[i], vector, 0)


@kernel
def _combination(result: Floats, weights: Floats, rows: Floats) -> None:
    for j in range(len(result)):
        result[j] = 0.0
    for i in range(len(rows)):
        add_multiple(result, weights[i], rows[i], 0)


@kernel
def _update(
    W: Floats, Z: Floats, diagonal: Floats, s: Floats, y: Floats, is_damped: bool, room: Floats
) -> None:
    w, Bs, Zy, scale = room[0], room[1], room[2], 1.0
    _times(w, W, s)
    _combination(Bs, w, W)
    expected, found = inner(w, w, 0), inner(s, y, 0)
    if not (0 < expected < math.inf and abs(found) < math.inf):
        return
    if found < 0.2 * expected and (is_damped or found <= 0):  # Powell's damping (§18.3).
        share = 0.8 * expected / (expected - found)
        for j in range(len(y)):
            y[j] = share * y[j] + (1 - share) * Bs[j]
        found = 0.2 * expected
    elif found < expected:
        # BFGS is slow to lower a curvature that is too high, so lower it in all directions (Al-Baali 1998).
        scale = math.sqrt(max(found / expected, _LEAST_SCALING))
    _combination(Zy, y, Z)
    length, root = math.sqrt(expected), math.sqrt(found)
    for j in range(len(s)):
        diagonal[j] = 0.0
    for i in range(len(s)):
        for j in range(len(s)):
            W[i, j] = scale * W[i, j] + w[i] / length * (y[j] / root - scale * Bs[j] / length)
            Z[i, j] = Z[i, j] / scale + s[i] * (w[j] / (length * root) - Zy[j] / (scale * found))
            diagonal[j] += W[i, j] * W[i, j]
