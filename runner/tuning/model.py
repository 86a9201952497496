"""A Gaussian process that predicts a setting's rank from the runs of all candidates.

A run's score is its rank among all runs on its problem. It is the sum of the setting's merit, the setting's
fit to that problem, the problem's own level, and noise. Merit and fit vary smoothly with the setting.

Ranks have the same spread in every tuning, so the variances are constants. An optimiser that fitted them
would magnify the last bits of the linear algebra, which differ between the machines that replay a tuning.
"""

import contextlib
import math
from collections.abc import Iterable

import numpy as np
from scipy import linalg, stats
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from desp_simd.compiling import Floats
from runner.tuning.ranges import Choices, Range

_MERIT, _FIT, _LEVEL, _NOISE = 0.5, 0.5, 4.0, 0.4
"""Variances, for scores whose own variance is 1."""
_ROUGH_MERIT, _ROUGH_FIT = 0.02, 0.05
"""The variances of what a candidate does not share with its neighbours."""
_DEFAULTS_APART = 0.3
"""The defaults may lie outside the ranges, so they count as this far from their place within them."""
_JITTER = 1e-4
_on_one_thread: contextlib.ContextDecorator = threadpool_limits.wrap(1)
"""The matrices are small, and the workers have the other cores."""


def _correlations(first: Floats, second: Floats) -> Floats:
    """Matérn's, with ν = 5/2."""
    distances = math.sqrt(5) * cdist(first, second)
    return np.asarray((1 + distances + distances * distances / 3) * np.exp(-distances))


class Model:
    """A setting's position has a number from 0 to 1 for each range. A lower merit is better."""

    @_on_one_thread
    def __init__(self, ranges: list[Range], positions: Floats, problems: Iterable[tuple[list[int], Floats]]):
        """The first position is the defaults'. A problem has the row in `positions` and level of each run."""
        self._ranges, self.positions, count = ranges, positions, len(positions)
        self._points = self._as_points(positions)
        self._points[0, -1] = _DEFAULTS_APART
        correlations = _correlations(self._points, self._points)
        # Given the merits, the problems are independent. So the cost grows with the candidates, not the runs.
        precision, evidence = np.zeros((count, count)), np.zeros(count)
        for rows, levels in problems:
            scores = ((stats.rankdata(levels) - 0.5) / len(levels) - 0.5) * math.sqrt(12)
            present, which, runs = np.unique(rows, return_inverse=True, return_counts=True)
            block = np.ix_(present, present)
            inverse = np.linalg.inv(_FIT * correlations[block] + _LEVEL + np.diag(_ROUGH_FIT + _NOISE / runs))
            precision[block] += inverse
            evidence[present] += inverse @ (np.bincount(which, scores) / runs)
        prior = _MERIT * correlations + _ROUGH_MERIT * np.eye(count)
        factors = linalg.lu_factor(np.eye(count) + precision @ prior)
        self._weights, self._explained = (linalg.lu_solve(factors, part) for part in (evidence, precision))
        self.merits: Floats = (prior @ self._weights).round(6)
        """Expected, of each candidate. They are rounded so that a tie is a tie on every machine."""

    def _as_points(self, positions: Floats) -> Floats:
        """Any two choices are as far apart as half of an interval."""
        columns = []
        for values, column in zip(self._ranges, positions.T, strict=True):
            if isinstance(values, Choices):
                count = len(values.values)
                columns.append(
                    np.eye(count)[np.minimum(column * count, count - 1).astype(int)] / math.sqrt(2)
                )
            else:
                columns.append(2 * column[:, None])
        return np.hstack([*columns, np.zeros((len(positions), 1))]) * (2 / math.sqrt(len(self._ranges)))

    @_on_one_thread
    def promising(self, positions: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return some of the positions, each as likely as it is to be the best (Thompson sampling)."""
        points = self._as_points(positions)
        cross = _MERIT * _correlations(points, self._points)
        covariance = _MERIT * _correlations(points, points) - cross @ self._explained @ cross.T
        root = np.linalg.cholesky(covariance + _JITTER * np.eye(len(points)))
        chosen: list[int] = []
        for merits in cross @ self._weights + rng.normal(size=(count, len(points))) @ root.T:
            merits[chosen] = math.inf
            chosen.append(int(merits.argmin()))
        return positions[chosen]
