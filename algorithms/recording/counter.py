"""The runner's side of a `Problem`: it calls the objective, counts the evaluations and keeps the best."""

import copy
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from algorithms.recording import trace
from algorithms.recording.log import Measurements
from algorithms.recording.trace import record
from desp_simd.compiling import Floats, inline, kernel, shared
from desp_simd.linking import KernelBatch
from desp_simd.structs import Struct, struct, struct_at


class Finished(BaseException):
    """Raised by `problem.evaluate` when the budget is spent or the target is reached.

    An algorithm should let it pass. It is not an `Exception`, so `except Exception` does not catch it.

    Examples
    --------
    >>> def search(problem, rng):
    ...     while True:  # `Finished` ends the loop.
    ...         problem.evaluate(rng.uniform(problem.lower, problem.upper))
    """


@struct
class EvaluationCounter(Struct):
    """The compiled loop reads and changes these fields too, so the two never disagree."""

    evaluations: int
    left: int
    reserved: int
    """Evaluations that other threads have begun."""
    is_closed: int
    generation: int
    budget: int
    generations: int
    """As with the budget, 0 means that there is no limit."""
    restarted_at: float
    """The run's progress at the last restart."""
    first_generation: int
    """The first since that restart."""
    span_start: int
    span_length: int
    """The evaluations that the schedules run over, for a part of a larger algorithm; otherwise 0."""
    least_progress: float
    dimension: int
    tally_size: int
    most_points: int
    point_size: int
    tally: Annotated[Floats, "tally_size"]
    best_x: Annotated[Floats, "dimension"]
    points: Annotated[Floats, "most_points", "point_size"]

    def __init__(
        self,
        objective: Callable[[Floats], Floats] | None,
        dimension: int,
        limits: tuple[int | None, int | None] = (None, None),
        optimum: float | None = None,
        target: float | None = None,
        recorded: Sequence[int] = (),
        recorded_errors: Sequence[float] = (),
    ) -> None:
        """`limits` are the budget and the most generations."""
        super().__init__()
        self.objective: Any = objective
        self.budget, self.generations = (min(limit or 0, 2**62) for limit in limits)
        self.left, self.first_generation = 2**53 if limits[0] is None else self.budget, 1
        tally = trace.new_tally(optimum, target, recorded, recorded_errors)
        points = trace.new_points(tally)
        self.dimension, self.tally_size = dimension, len(tally)
        self.most_points, self.point_size = points.shape
        self.tally, self.best_x, self.points = tally, np.full(dimension, math.nan), points
        self.measurements = Measurements()
        self.is_x0_ignored = False

    def evaluate(self, X: Floats, *details: list[Floats]) -> Floats:
        """A constrained objective adds a row for each point to the list `details`, if there is one."""
        if not 0 < len(X) <= self.left:
            if not self.left:
                raise Finished
            if not len(X):
                return np.empty(0)
            X = X[: self.left]
        return self._charge(X, self.objective(X, *details))

    def _charge(self, X: Floats, values: Floats) -> Floats:
        """Raises Finished in place of returning once the run is over, so no caller sees half a batch."""
        if _charge_at(self.address, X, values):
            raise Finished
        return values

    def log(self, values: dict[str, float]) -> None:
        self.measurements.add(self.total, self.generation, values)

    @property
    def total(self) -> int:
        """The evaluations of the whole run. If that goes in rounds, `evaluations` counts only the present."""
        return int(self.tally[trace.EVALUATIONS])

    @property
    def best_value(self) -> float:
        return float(self.tally[trace.BEST_VALUE])

    @property
    def undefined(self) -> int:
        """How many values were NaN or -inf."""
        return int(self.tally[trace.NANS])

    def figures(self) -> tuple[int, int, float, Floats, Floats]:
        """Return the evaluations, the generations, the best value, the best point and the trace."""
        counts = int(self.tally[trace.EVALUATIONS]), int(self.tally[trace.GENERATION])
        return *counts, self.best_value, self.best_x.copy(), trace.finished_points(self.tally, self.points)

    @property
    def is_compiled(self) -> bool:
        """Whether kernels can call the objective."""
        return isinstance(self.objective, KernelBatch)

    def note_restart(self) -> None:
        """From here, the schedules run over what is left."""
        self.restarted_at, self.first_generation = progress_of_run(self), self.generation

    def begin_span(self, end: int) -> None:
        """From here, the schedules run until this count of evaluations."""
        self.span_start, self.span_length = self.evaluations, max(end - self.evaluations, 1)

    def count(self, X: Floats, values: Floats) -> None:
        """Record the part of a batch that was done before the run was stopped."""
        record(X, values, self.generation, self.tally, self.best_x, self.points)

    def stop(self) -> None:
        """Allow no further evaluation."""
        self.left = 0

    def refuse_more(self) -> None:
        """Like `stop`, but calls that have begun still count. It takes no lock."""

    def settle(self) -> bool:
        """End the run, once the algorithm has. Returns whether it could have evaluated more."""
        return self.left > 0

    def attach(self, objective: Callable[[Floats], Floats]) -> None:
        """Put the objective back after a checkpoint, which leaves it out."""
        self.objective = objective

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"objective": None}


@inline
def charge(counter: EvaluationCounter, X: Floats, values: Floats) -> bool:
    """Count and record a batch. True if the run is over."""
    if counter.left == 0:  # Meanwhile another thread has hit the target, or the time is up.
        return True
    if record(X, values, counter.generation, counter.tally, counter.best_x, counter.points):
        counter.evaluations, counter.left = int(counter.tally[trace.EVALUATIONS]), 0
    else:
        counter.evaluations, counter.left = counter.evaluations + len(X), counter.left - len(X)
    return counter.left == 0


_counter_at = struct_at(EvaluationCounter)


@kernel
def _charge_at(address: int, X: Floats, values: Floats) -> bool:
    return charge(_counter_at(address), X, values)


@shared
def progress_of_run(counter: EvaluationCounter) -> float:
    budget, generations = counter.budget, counter.generations
    spent = counter.evaluations / budget if budget else counter.least_progress
    return max(spent, (counter.generation - 1) / generations) if generations else spent


@shared
def progress_since_restart(counter: EvaluationCounter) -> float:
    if counter.span_length:
        return (counter.evaluations - counter.span_start) / counter.span_length
    return (progress_of_run(counter) - counter.restarted_at) / (1.0 - counter.restarted_at)


class ThreadSafeCounter(EvaluationCounter):
    """Threads may evaluate at once: each reserves its part of the budget first."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._turn = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        with self._turn:
            return copy.deepcopy(super().__getstate__() | {"_turn": None})

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"_turn": threading.Lock(), "reserved": 0, "is_closed": False})

    def evaluate(self, X: Floats, *details: list[Floats]) -> Floats:
        with self._turn:
            if (free := self.left - self.reserved) <= 0 or self.is_closed:
                raise Finished
            if not len(X := X[:free]):
                return np.empty(0)
            self.reserved += len(X)
        try:
            values = self.objective(X, *details)
        except BaseException:
            with self._turn:
                self.reserved -= len(X)
            raise
        with self._turn:
            self.reserved -= len(X)
            return self._charge(X, values)

    def log(self, values: dict[str, float]) -> None:
        with self._turn:
            super().log(values)

    def stop(self) -> None:
        with self._turn:
            self.left = 0

    def refuse_more(self) -> None:
        self.is_closed = True

    def settle(self) -> bool:
        with self._turn:
            self.is_closed, had_more = True, self.left > self.reserved
        while self.reserved and self.left:
            time.sleep(0.001)
        return had_more
