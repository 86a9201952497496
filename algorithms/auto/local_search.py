"""A quasi-Newton search on finite differences, which follows bounds and constraints as SQP does.

Sections are those of Nocedal & Wright, "Numerical Optimization", 2006. Steps and slopes are measured in
shares of each variable's range. Integer variables stay as they are.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from algorithms.auto.curvature import Curvature, combination, times
from algorithms.auto.differences import Differences
from algorithms.auto.line_search import line_search
from algorithms.auto.part import Part
from algorithms.auto.projection import project
from algorithms.linalg import norm
from algorithms.problem import Problem, is_constrained
from desp_simd.compiling import Floats, Integers, kernel

_MARGIN = 1e-11
"""How far inside a constraint it aims, since only a feasible point counts."""


class Point(NamedTuple):
    x: Floats
    values: Floats
    """The objective's value, and then those of the constraints."""

    @property
    def noise(self) -> float:
        return 2.0**-52 * abs(self.values.item(0)) + 1e-300


class LocalSearch(Part):
    """A generation is one gradient and one line search. The first step is about `radius` long."""

    def __init__(self, problem: Problem, x: Floats, radius: float) -> None:
        self.x, self.radius, self.box = x, radius, problem.box
        self.free = np.delete(np.arange(problem.dimension), problem.integers)
        self.differences = Differences(problem.box, self.free)
        self.here: Point | None = None
        self.curvature: Curvature | None = None
        self.last: tuple[Floats, Floats, Floats] | None = None
        """The last step, the slopes from before it, and the constraints' multipliers."""
        self.penalties = np.empty(0)
        self.gains: list[float] = []
        self.promise = 0.0
        """The gain that the slopes promised for the last step."""

    def step(self, problem: Problem, rng: Generator) -> bool:
        if self.here is None:
            self.here = Point(self.x, self._values(problem, self.x[None])[0])
            self.penalties = np.zeros(len(self.here.values) - 1)
            if not np.isfinite(self.here.values).all():
                return True
        slopes, differences = self._slopes(problem, self.here), self.differences
        if differences.ties == 1 or (differences.ties > 0.5 and differences.least_step):
            return self._probe_further()
        has_moved = self._move(problem, self.here, slopes, self._updated_curvature(slopes))
        if self._is_outdone(problem):
            return True
        return not has_moved and self._gives_up()

    def _is_outdone(self, problem: Problem) -> bool:
        """Whether its gains of late are negligible beside the way that is left to the run's best value."""
        recent, way = 3 + len(self.free) // 4, self.score - problem.best_value
        is_feasible = self.score < problem.least_infeasible
        return is_feasible and len(self.gains) >= recent and sum(self.gains[-recent:]) < 0.01 * way

    def _gives_up(self) -> bool:
        """After a step that failed, the slopes may be to blame. Try better ones while there are any."""
        differences, is_unexplained = self.differences, self.promise > 1e-6 * math.fsum(self.gains)
        if differences.ties > 0.5 and is_unexplained:
            return self._probe_further()
        if not differences.is_central:
            differences.is_central = True
            return False
        if is_unexplained and differences.least_step < 1e-3:
            self.curvature, self.radius = None, min(self.radius, 0.1)
            return self._probe_further()
        self.has_converged = not (is_unexplained or differences.least_step)
        return True

    def _probe_further(self) -> bool:
        """The values are rounded or noisy, or this is a plateau."""
        self.differences.widen()
        self.last = None
        return self.differences.least_step > 0.5

    def _values(self, problem: Problem, X: Floats) -> Floats:
        if not is_constrained(problem):
            return self.evaluate(problem, X)[:, None]
        scores, values, constraints = problem.evaluate_with_constraints(X)
        self.note(X, scores)
        if self.here and 1 + constraints.shape[1] != len(self.here.values):  # The evaluation has failed.
            return np.full((len(X), len(self.here.values)), math.inf)
        return np.concatenate((values[:, None], constraints), axis=1)

    def _slopes(self, problem: Problem, here: Point) -> Floats:
        """Return a row for the objective, and one for each constraint."""
        # With constraints, the curvature is that of the Lagrangian, and says little of any one function.
        bend = (
            self.curvature.diagonal if self.curvature and len(here.values) == 1 else np.zeros(len(self.free))
        )
        probes = self.differences.probes(here.x, here.noise, bend)
        return self.differences.slopes(self._values(problem, probes) - here.values, bend)

    def _updated_curvature(self, slopes: Floats) -> Curvature:
        if self.curvature is None:
            bend = norm(np.minimum(np.abs(slopes[0]), 1e150)) / self.radius
            self.curvature = Curvature(len(self.free), bend or 1.0)
        elif self.last:
            step, earlier, multipliers = self.last
            change = slopes - earlier
            y = change[0] + combination(multipliers, change[1:])  # Of the Lagrangian's gradient (§18.3).
            self.curvature.learn(step, y, is_damped=any(multipliers.tolist()))
        self.last = None
        return self.curvature

    def _move(self, problem: Problem, here: Point, slopes: Floats, curvature: Curvature) -> bool:
        """Make one step, and return whether it has gained anything."""
        self.promise = 0.0
        if not (found := self._direction(here, slopes, curvature.Z, here.values[1:])):
            return False
        (d, multipliers), tried = found, {}
        if is_held := any(multipliers.tolist()):
            self.penalties = np.maximum(2 * multipliers, self.penalties / 2 + multipliers)
        start, change = self._merit(here.values), times(slopes, d)
        promise = start - self._merit(here.values + change)
        if not here.noise < promise < math.inf:
            return False

        def merit_at(t: float) -> float:
            tried[t] = self._moved(problem, here, t, d)
            if t == 1 and is_held and start <= self._merit(tried[t].values) < math.inf:
                # The constraints have curved away, so aim again from their values there (§15.6).
                again = self._direction(here, slopes, curvature.Z, (tried[t].values - change)[1:])
                tried[t] = self._moved(problem, here, t, again[0]) if again else tried[t]
            return self._merit(tried[t].values)

        shortest = min(0.1 * float(np.abs(self.differences.steps[0] / d).min()), 0.5)
        t = line_search(merit_at, start, -promise, shortest, 0 if is_held else 3, 0.1 + 1 / len(d))
        self.promise = promise
        self.gains.append(start - self._merit(tried[t].values) if t else 0.0)
        if not t:
            return False
        self.here = tried[t]
        step = ((self.here.x - here.x) / (self.box[1] - self.box[0]))[self.free]
        self.last = step, slopes, multipliers
        if self.differences.least_step and not self.differences.ties:
            self.differences.least_step = min(self.differences.least_step, float(np.abs(step).max()))
        return self.gains[-1] > 4 * here.noise

    def _direction(
        self, here: Point, slopes: Floats, Z: Floats, limits: Floats
    ) -> tuple[Floats, Floats] | None:
        """Minimise the quadratic model within the bounds and the linearised constraints (§18.1).

        For a step Z y, the model is the squared distance of y from one point, so this is a projection.
        """
        newton = -combination(slopes[0], Z)
        if not len(limits) and _move_along(
            np.empty(len(here.x)), here.x, 1.0, d := times(Z, newton), self.box, self.free
        ):
            return d, limits
        lower, upper = self.box
        room = (np.array([upper - here.x, here.x - lower]) / (upper - lower))[:, self.free].ravel()
        A = np.vstack((*(combination(row, Z) for row in slopes[1:]), Z, -Z))
        limits = limits + _MARGIN * np.abs(slopes[1:]).sum(axis=1)
        can_change = slopes[1:].any(axis=1)
        for share in (1.0, 0.3, 0.03, 0.0):  # If they conflict, remove only a share of the violations.
            wanted = np.where(limits > 0, share * limits * can_change, limits)
            if solved := project(newton, A, np.concatenate((-wanted, room))):
                return times(Z, solved[0]), np.maximum(solved[1][: len(limits)], 0.0)
            if not (wanted > 0).any():
                break
        return None

    def _merit(self, values: Floats) -> float:
        """The value plus the weighted violations (§18.3)."""
        merit = values.item(0)
        if len(values) > 1:
            merit += float((self.penalties * np.maximum(values[1:], 0.0)).sum())
        return merit if math.isfinite(merit) else math.inf

    def _moved(self, problem: Problem, here: Point, t: float, d: Floats) -> Point:
        _move_along(x := here.x.copy(), here.x, t, d, self.box, self.free)
        return Point(x, self._values(problem, x[None])[0])


@kernel
def _move_along(moved: Floats, x: Floats, t: float, d: Floats, box: Floats, free: Integers) -> bool:
    """Go from x by t d, but stop at the bounds. Return whether none was in the way."""
    is_inside = True
    for k in range(len(free)):
        j = free[k]
        aim = x[j] + t * d[k] * (box[1, j] - box[0, j])
        moved[j] = min(max(aim, box[0, j]), box[1, j]) if aim == aim else x[j]
        is_inside &= moved[j] == aim
    return is_inside
