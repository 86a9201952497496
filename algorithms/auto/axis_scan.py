"""A global search along every axis through one point. It solves problems whose variables hardly interact.

Each axis is searched by Brent-STEP: Baudiš & Pošík, "Global line search algorithm hybridized with quadratic
interpolation and its extension to separable functions", GECCO 2015. A generation has a point on each axis.
"""

import math

import numpy as np
from numpy.random import Generator

from algorithms.auto.part import Part
from algorithms.linalg import uniform
from algorithms.problem import Problem
from desp_simd.compiling import Floats


class AxisScan(Part):
    def __init__(self, problem: Problem, rng: Generator, x: Floats, score: float, points: int) -> None:
        self.x, self.score, self.base, self.base_score, self.points = x, score, x, score, points
        lower, upper = problem.box
        self.places = ((x - lower) / (upper - lower))[:, None]
        """For each axis, the places tried so far in rising order, as shares of its range."""
        self.rises = np.zeros((len(x), 1))
        """By how much the value at each of those exceeds that of the base."""
        count = max(int(0.3 * points), 3)
        self.grid = (np.arange(count)[:, None] + uniform(rng, len(x))) / count
        """The first places, evenly spaced."""

    def step(self, problem: Problem, rng: Generator) -> bool:
        n, tried = len(self.x), self.places.shape[1]
        if tried > self.points:
            self._combine(problem)
            return True
        refines = tried % 3 > 0 or tried > self.points - 4
        places = self.grid if tried == 1 else self._next_places(refines)[None]
        X = np.tile(self.base, (places.size, 1))
        X[np.arange(places.size), np.resize(np.arange(n), places.size)] = _at(problem, places).ravel()
        rises = np.minimum(self.evaluate(problem, X) - self.base_score, 1e150).reshape(-1, n)
        places, rises = np.hstack((self.places, places.T)), np.hstack((self.rises, rises.T))
        order = places.argsort(axis=1, kind="stable")
        self.places, self.rises = np.take_along_axis(places, order, 1), np.take_along_axis(rises, order, 1)
        return False

    @property
    def has_gained(self) -> bool:
        return self.score < self.base_score and self.base_score - self.score > 1e-9 * abs(self.score)

    def _next_places(self, refines: bool) -> Floats:
        t, rows = self.places, np.arange(len(self.x))
        f = self.rises - self.rises.min(axis=1, keepdims=True)
        # STEP halves the gap in which the flattest parabola would undercut the best value.
        depth = np.sqrt(f + 0.01 * np.sort(f, axis=1)[:, f.shape[1] // 2, None] + 1e-300)
        edges = np.hstack((-t[:, :1], t, 2 - t[:, -1:]))  # The outermost places are mirrored at the bounds.
        depth = np.hstack((depth[:, :1], depth, depth[:, -1:]))
        gap = ((edges[:, 1:] - edges[:, :-1]) / (depth[:, 1:] + depth[:, :-1])).argmax(axis=1)
        halving = (edges[rows, gap] + edges[rows, gap + 1]) / 2
        if not refines:
            return np.asarray(halving)
        # Brent goes to the lowest vertex of the parabolas through three neighbours that bracket a minimum.
        slopes = (f[:, 1:] - f[:, :-1]) / (t[:, 1:] - t[:, :-1])
        left, right = slopes[:, :-1], slopes[:, 1:]
        bend = (right - left) / (t[:, 2:] - t[:, :-2])
        vertex = (t[:, :-2] + t[:, 1:-1]) / 2 - left / (2 * bend)
        lowest = f[:, 1:-1] - bend * (vertex - t[:, 1:-1]) * (vertex - t[:, 1:-1])
        is_new = np.abs(vertex - t[:, 1:-1]) > 1e-4
        lowest = np.where((left < 0) & (right > 0) & is_new & np.isfinite(lowest), lowest, math.inf)
        best = lowest.argmin(axis=1)
        return np.asarray(np.where(lowest[rows, best] < 0, vertex[rows, best], halving))

    def _combine(self, problem: Problem) -> None:
        """Try the best moves of all axes together, and then of fewer and fewer of those that gain most."""
        rows, best = np.arange(len(self.x)), self.rises.argmin(axis=1)
        gains, moved = -self.rises[rows, best], _at(problem, self.places[rows, best])
        ranks = (-gains).argsort(kind="stable").argsort(kind="stable")
        if counts := [*range(int((gains > 0).sum()), 1, -max(len(rows) // 8, 1))]:
            self.evaluate(problem, np.where(ranks < np.array(counts)[:, None], moved, self.base))


def _at(problem: Problem, places: Floats) -> Floats:
    lower, upper = problem.box
    return np.asarray(np.clip(lower + places * (upper - lower), lower, upper))
