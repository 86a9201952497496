"""What an algorithm sees of the problem, and its one way to the objective."""

import math
import mmap
import os
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from algorithms.kernels.trials import all_inside
from algorithms.recording.counter import EvaluationCounter, ThreadSafeCounter, progress_of_run
from algorithms.recording.counter import Finished as Finished
from desp_simd.compiling import Floats

Finished.__module__ = __name__  # Tracebacks, pickles and the ids of runs from notebooks name it here.


class Problem:
    """The function to minimise, its bounds and its budget, as an algorithm sees them.

    The runner makes one for each run and passes it to the algorithm. It counts the evaluations and keeps
    the best point, so an algorithm returns nothing: the best point that it evaluated is its result.

    Attributes
    ----------
    dimension : int
        The number of variables to search. Fixed variables are not among them.
    budget : int or None
        The most evaluations that the run may make, or None if only `generations` limits it.
    generations : int or None
        The most generations that the run may make, or None if only `budget` limits it.
    integers : tuple of int
        The positions of the variables that are rounded to integers before they are evaluated.
    box : ndarray of shape (2, dimension)
        The lower bounds and the upper bounds in one array. Do not change it.
    groups : list of tuples of int, or None
        An algorithm that finds out which variables interact may set this, and the run stores it.
    least_infeasible : float
        Values from this one up measure how far a point violates the constraints.

    Examples
    --------
    >>> import runner
    >>> def random_search(problem, rng):
    ...     while True:
    ...         problem.evaluate(rng.uniform(problem.lower, problem.upper, (50, problem.dimension)))
    >>> runner.minimize("sphere", dimension=2, algorithm=random_search, budget=1000).evaluations
    1000
    """

    least_infeasible = math.inf
    _kind_of_counter: ClassVar[type[EvaluationCounter]] = EvaluationCounter

    def __init__(
        self,
        objective: Callable[[Floats], Floats],
        lower: Floats,
        upper: Floats,
        *,
        budget: int | None = None,
        generations: int | None = None,
        optimum: float | None = None,
        target: float | None = None,
        recorded: Sequence[int] = (),
        recorded_errors: Sequence[float] = (),
        x0: Floats | None = None,
        integers: Sequence[int] = (),
    ) -> None:
        self.dimension, self.budget, self.generations = len(lower), budget, generations
        self.box = np.array([lower, upper], dtype=np.float64)
        self.integers = tuple(integers)
        self.groups: list[tuple[int, ...]] | None = None
        self._x0 = x0
        limits = budget, generations
        self._counter = self._kind_of_counter(
            objective, self.dimension, limits, optimum, target, recorded, recorded_errors
        )
        self._counter.is_x0_ignored = x0 is not None

    def evaluate(self, X: Floats) -> Any:
        """Return the objective's values, and charge them to the budget.

        Parameters
        ----------
        X : array of shape (n, dimension) or (dimension,)
            The points, one in each row, or a single point. They must lie within the bounds.

        Returns
        -------
        ndarray of shape (n,), or float
            A value for each point. One that is not finite is returned as +inf.

        Raises
        ------
        Finished
            When the budget is spent or the target is reached. Let it pass.
        """
        return self._counter.evaluate(X)

    def evaluate_with_constraints(self, X: Floats) -> tuple[Floats, Floats, Floats]:
        """Evaluate like `evaluate`, and also return the objective's and the constraints' own values.

        Parameters
        ----------
        X : array of shape (n, dimension)
            The points, one in each row. They must lie within the bounds.

        Returns
        -------
        scores : ndarray of shape (n,)
            What `evaluate` returns, in which every infeasible point is worse than every feasible one.
        values : ndarray of shape (n,)
            The objective's values, also at infeasible points. One that is not finite is returned as +inf.
        constraints : ndarray of shape (n, m)
            A constraint is met where its value is at most 0. A range or an equality has two columns, one for
            each side. A value is NaN where the evaluation failed, and m is 0 if no point has any.
        """
        points = self._checked(X)
        if points.ndim != 2:
            raise ValueError(
                f"evaluate_with_constraints takes shape (n, {self.dimension}), got {points.shape}"
            )
        if not is_constrained(self):
            return (scores := self._charged(points)), scores.copy(), np.empty((len(scores), 0))
        rows: list[Floats] = []
        scores = self._charged(points, rows)
        table = np.full((len(rows), max(map(len, rows), default=1)), math.nan)
        for n, row in enumerate(rows):
            table[n, : len(row)] = row
        return scores, np.where(np.isfinite(table[:, 0]), table[:, 0], math.inf), table[:, 1:]

    def _checked(self, X: Any) -> Floats:
        return cast(Floats, X)

    def _charged(self, points: Floats, *details: list[Floats]) -> Floats:
        return self._counter.evaluate(points, *details)

    def log(self, /, **values: float) -> None:
        """Record quantities of the algorithm's own, as in `problem.log(mean_F=F.mean())`.

        They are stored in the table `measurements`, and the report plots them.
        """
        self._counter.log(values)

    @property
    def lower(self) -> Floats:
        """The lower bound of each variable."""
        return np.array(self.box[0])

    @property
    def upper(self) -> Floats:
        """The upper bound of each variable."""
        return np.array(self.box[1])

    @property
    def x0(self) -> Floats | None:
        """The user's starting point, or None. It has been evaluated before the algorithm begins."""
        self._counter.is_x0_ignored = False
        return None if self._x0 is None else self._x0.copy()

    @property
    def fresh_x0(self) -> Floats | None:
        """`x0` while nothing else has been evaluated, and then None, so that a restart goes elsewhere."""
        return self.x0 if self.evaluations == 1 else None

    @property
    def evaluations(self) -> int:
        """The number of evaluations so far."""
        return self._counter.evaluations

    @property
    def left(self) -> int:
        """The number of evaluations that the budget still allows."""
        return self._counter.left

    @property
    def generation(self) -> int:
        """The number of the present generation: 0 during `start`, and 1 during the first `step`."""
        return self._counter.generation

    @property
    def progress(self) -> float:
        """The spent fraction of the budget or of the generations, whichever is larger, from 0 to 1."""
        return progress_of_run(self._counter)

    @property
    def best_value(self) -> float:
        """The lowest value so far."""
        return self._counter.best_value

    @property
    def best_x(self) -> Floats:
        """A copy of the point that has the lowest value so far."""
        return self._counter.best_x.copy()

    def __deepcopy__(self, _: object = None) -> Self:
        """Some optimisers copy what they are given; a copy would have a budget of its own."""
        return self

    __copy__ = __deepcopy__

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """Users' copies of earlier algorithm files use members that have since moved."""
            if name == "_box":
                return self.box
            if name == "is_over":
                return is_over(self)
            if name == "_counter" or name.startswith("__") or not hasattr(self._counter, name.lstrip("_")):
                raise AttributeError(f"'Problem' object has no attribute {name!r}", name=name, obj=self)
            return getattr(self._counter, name.lstrip("_"))


def counter_of(problem: Problem) -> EvaluationCounter:
    """Return the part that only the runner may touch. Algorithms have no use for it."""
    return problem._counter


def schedule_progress(problem: Problem) -> float:
    """`state.progress`, for the built-in schedules, since a variant may have given that name to its own."""
    restarted_at = counter.restarted_at if (counter := getattr(problem, "_counter", None)) else 0.0
    return (problem.progress - restarted_at) / (1.0 - restarted_at)


def is_constrained(problem: Problem) -> bool:
    return problem.least_infeasible < math.inf


def is_over(problem: Problem) -> bool:
    return not problem._counter.left or problem._counter.generation == problem.generations


def evaluate_x0(problem: Problem) -> None:
    if problem._x0 is not None and not problem.evaluations:
        problem.evaluate(problem._x0[None].copy())


def settle(problem: Problem) -> bool:
    """End the run, once the algorithm has. Returns whether it could have evaluated more."""
    had_more = problem._counter.settle()
    if isinstance(problem, GuardedProblem) and problem._strayed[0]:
        raise RuntimeError(_ELSEWHERE)
    return had_more


class _FinishedInPool(Finished, Exception):
    """multiprocessing's ThreadPool passes on only an Exception. After any other, it waits for ever."""


_ELSEWHERE = (
    "`problem` works only in its own process, which counts the evaluations. Use threads, or pass all the "
    "points to problem.evaluate and start the processes inside a vectorized objective."
)


class GuardedProblem(Problem):
    """For users' algorithms: takes one point or many, from any thread, and refuses any outside the bounds."""

    _kind_of_counter: ClassVar[type[EvaluationCounter]] = ThreadSafeCounter

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._move_in()

    def _move_in(self) -> None:
        self._process = os.getpid()
        self._strayed = mmap.mmap(-1, 1)  # Shared with forks, whose exceptions may reach no one.

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_strayed": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._move_in()

    def evaluate(self, X: ArrayLike) -> Any:
        points = self._checked(X)
        return self._charged(points) if points.ndim == 2 else float(self._charged(points[None])[0])

    def _checked(self, X: ArrayLike) -> Floats:
        if self._process != os.getpid() or self._counter.objective is None:
            self._strayed[0] = 1
            raise RuntimeError(_ELSEWHERE)
        points = np.array(X, dtype=np.float64, order="C")
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            D = self.dimension
            raise ValueError(f"problem.evaluate takes shape ({D},) or (n, {D}), got {points.shape}")
        is_inside = all_inside(points.reshape(-1, self.dimension), self.box)
        return points if is_inside else self._forgive_rounding(points)

    def _charged(self, points: Floats, *details: list[Floats]) -> Floats:
        try:
            return self._counter.evaluate(points, *details)
        except BaseException as error:
            in_pool = type(threading.current_thread()).__name__ == "DummyProcess"
            if in_pool and not isinstance(error, Exception):
                raise _FinishedInPool from error
            raise

    def _forgive_rounding(self, points: Floats) -> Floats:
        """Optimisers that work in the unit cube land a few bits outside when they scale back."""
        lower, upper = self.box
        inside = np.clip(points, lower, upper)
        far = ~(np.abs(points - inside) <= 1e-14 * np.abs(self.box).max(axis=0))
        if far.any():
            at = tuple(np.argwhere(far)[0])
            raise ValueError(
                f"the algorithm asked for a point outside the bounds: x[{at[-1]}] = {points[at]}, "
                f"not in [{lower[at[-1]]:g}, {upper[at[-1]]:g}]; repair or clip it first"
            )
        return inside
