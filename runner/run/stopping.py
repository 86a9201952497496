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
_WAIT_IF_GATHERED, _WAIT_IF_SCATTERED = 50, 1000
"""The least evaluations without an improvement, for each variable."""
_GATHERED = 10
"""This many values within the tolerance of the best show that the search has gathered there."""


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

    The best value of a population can rest for long while the others catch up. So unless the search has
    gathered at the best value, the wait is much longer.
    """

    tol: float
    dimension: int
    evaluations: int = 0
    level: float = math.inf
    """The best value at the last improvement."""
    improved_at: int = 0
    near: int = 0
    """How many values since then were within the tolerance of that level."""
    worst: float = -math.inf

    def see(self, values: Floats) -> None:
        self.evaluations += len(values)
        if not len(values := values[np.isfinite(values)]):
            return
        if (best := float(values.min())) < self.level - self.tol:
            self.level, self.improved_at, self.near = best, self.evaluations, 0
        self.near += int(np.count_nonzero(values <= self.level + self.tol))
        self.worst = max(self.worst, float(values.max()))

    @property
    def ending(self) -> Ending | None:
        is_flat = self.worst <= self.level + self.tol  # Then equal values show nothing.
        idle = self.evaluations - self.improved_at
        if self.near >= _GATHERED and not is_flat:
            return (
                Ending.CONVERGED
                if idle >= max(self.improved_at, _WAIT_IF_GATHERED * self.dimension)
                else None
            )
        return (
            Ending.STALLED if idle >= max(4 * self.improved_at, _WAIT_IF_SCATTERED * self.dimension) else None
        )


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
