"""The rules that end a run early, whatever its algorithm: a tolerance, a time limit and a callback.

They only cut a run short. Up to that point, it evaluates what it would have evaluated without them.
"""

import contextlib
import enum
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from desp_simd.compiling import Floats

MOST_PER_VARIABLE = 100_000
"""The evaluations after which a run gives up, if nothing but a tolerance limits it."""
_SHORT_WAIT, _LONG_WAIT = 50, 1000
"""The least evaluations without an improvement, for each variable."""
_GATHERED = 10
"""This many values within the tolerance of the best show that the search has gathered there."""
_NEAR = 0.01
"""As a share of each variable's range."""


class Ending(enum.Enum):
    """Why a run ended."""

    TARGET = enum.auto()
    CONVERGED = enum.auto()
    STALLED = enum.auto()
    GAVE_UP = enum.auto()
    BUDGET = enum.auto()
    GENERATIONS = enum.auto()
    TIME_LIMIT = enum.auto()
    CALLBACK = enum.auto()
    HISTORY_FULL = enum.auto()
    RETURNED = enum.auto()


class StoppedInBatch(BaseException):
    """Ends a run between two points of a batch. The points before still count."""

    def __init__(self, ending: Ending) -> None:
        self.ending = ending


@dataclass
class Convergence:
    """Watches the values for the end of all improvement by more than `tol`.

    The best value can rest for long while a population catches up with it, or crosses a plateau. So the wait
    is short only if the search has gathered at the best point.
    """

    tol: float
    widths: Floats
    """Of the bounds that the algorithm sees."""
    evaluations: int = 0
    level: float = math.inf
    """The best value at the last improvement."""
    point: Floats | float = math.nan
    improved_at: int = 0
    as_good: int = 0
    """How many values since then were within the tolerance of that level."""
    as_good_and_near: int = 0
    worst: float = -math.inf

    def see(self, X: Floats, values: Floats) -> None:
        self.evaluations += len(values)
        if not len(finite := np.flatnonzero(np.isfinite(values))):
            return
        if values[best := finite[values[finite].argmin()]] < self.level - self.tol:
            self.level, self.point, self.improved_at = float(values[best]), X[best].copy(), self.evaluations
            self.as_good = self.as_good_and_near = 0
        self.worst = max(self.worst, float(values[finite].max()))
        self.as_good += len(good := finite[values[finite] <= self.level + self.tol])
        if len(good) and self.as_good_and_near < _GATHERED:
            self.as_good_and_near += int(
                (np.abs(X[good] - self.point) <= _NEAR * self.widths).all(axis=1).sum()
            )

    @property
    def ending(self) -> Ending | None:
        idle, is_flat = self.evaluations - self.improved_at, self.worst <= self.level + self.tol
        if self.as_good < _GATHERED or is_flat:
            return (
                Ending.STALLED if idle >= max(4 * self.improved_at, _LONG_WAIT * len(self.widths)) else None
            )
        wait = _SHORT_WAIT if self.as_good_and_near >= _GATHERED else _LONG_WAIT
        return Ending.CONVERGED if idle >= max(self.improved_at, wait * len(self.widths)) else None


class Stopwatch:
    """Counts only the time in which a run works."""

    def __init__(self) -> None:
        self.earlier = 0.0
        self._began: float | None = None

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._began = time.perf_counter()
        try:
            yield
        finally:
            self.earlier, self._began = self.seconds(), None

    def seconds(self) -> float:
        return self.earlier + (0.0 if (began := self._began) is None else time.perf_counter() - began)


@dataclass
class Stopping:
    """The rules of one run. They are asked before each batch, when all earlier values have been counted."""

    time_limit: float | None = None
    convergence: Convergence | None = None
    callback: Callable[[], bool] | None = None
    most_evaluations: float = math.inf
    clock: Callable[[], float] | None = None
    """The seconds that the run has used. The run supplies its own stopwatch, if there is no other."""
    ending: Ending | None = None
    error: BaseException | None = None
    """The callback's."""
    _reported: tuple[int | None, int] = (None, 0)
    """The generation and the evaluations at which the callback was last due."""

    @property
    def needs_every_batch(self) -> bool:
        return bool(self.convergence or self.callback)

    @property
    def spent_time(self) -> float:
        """As a fraction of the limit."""
        return self.clock() / self.time_limit if self.clock and self.time_limit else 0.0

    def check_time(self) -> None:
        if self.spent_time >= 1:
            raise StoppedInBatch(Ending.TIME_LIMIT)

    def should_stop(self, evaluations: int, generation: int | None) -> bool:
        """`generation` is that of the next batch, or None if every batch counts as one."""
        if evaluations and not self.ending:
            if self.report(evaluations, generation):
                self.ending = Ending.CALLBACK
            elif self.convergence and self.convergence.ending:
                self.ending = self.convergence.ending
            elif self.spent_time >= 1:
                self.ending = Ending.TIME_LIMIT
            elif evaluations >= self.most_evaluations:
                self.ending = Ending.GAVE_UP
        elif not evaluations:
            self._reported = generation, 0
        return self.ending is not None

    def report(self, evaluations: int, generation: int | None = None) -> bool:
        """Call the callback if a generation has ended. True if that asks to stop, or fails."""
        is_due = evaluations > self._reported[1] and (generation is None or generation != self._reported[0])
        if not (self.callback and is_due):
            return False
        self._reported = generation, evaluations
        try:
            return self.callback()
        except BaseException as error:  # Raised again outside the algorithm, which might swallow it.
            self.error = error
            return True
