"""The values that a user's objective has given since the last checkpoint, so that a timeout loses none.

An algorithm's state can be stored only between generations, and that of a plain function never. But a run
repeats exactly, so the next launch can lead the algorithm to the same place by answering from the journal.
"""

import math
import threading
import time
import zlib
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from desp_simd.compiling import Floats
from runner.plugins import global_rng
from runner.run.timeout import TimeIsUp

MOST_VALUES = 500_000
_MARK_GAP = 20
"""In multiples of the time that the last mark took, so that marks take at most a twentieth of a run."""


class ReplayFailed(BaseException):
    """The run does not repeat without its objective, as when both draw from one global generator."""


@dataclass(frozen=True)
class _Mark:
    """A moment just before a call. The call under way at a timeout may have left any state half changed."""

    calls: int
    values: int
    seconds: float
    generators: global_rng.States
    objective: Any


class Journal:
    def __init__(self) -> None:
        self._checksums, self._values = array("I"), array("d")
        self._widths = array("I")
        """For each call, the length of a point's row, or 0 if a point has one number."""
        self._raised: set[int] = set()
        self.mark: _Mark | None = None
        self._start()

    def _start(self) -> None:
        self._calls = self._used = 0
        self.deadline, self._next_mark, self._is_open = math.inf, 0.0, True
        self._seconds = self.mark.seconds if self.mark else 0.0
        self.is_replaying = self.mark is not None
        self._thread: int | None = None
        self._first_positions: list[object] = []

    def __getstate__(self) -> tuple[Any, ...]:
        mark = self.mark
        assert mark
        raised = {call for call in self._raised if call < mark.calls}
        return (
            self._checksums[: mark.calls],
            self._widths[: mark.calls],
            self._values[: mark.values],
            raised,
            mark,
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._checksums, self._widths, self._values, self._raised, self.mark = state
        self._start()

    def answer(
        self,
        x: Floats,
        evaluate: Callable[[Floats], Floats | float],
        save: Callable[[], Any],
        restore: Callable[[Any], None],
    ) -> Floats | float:
        """For a point, or rows of them. `save` and `restore` are for the objective's own state."""
        self._thread = self._thread or threading.get_ident()
        if self._thread != threading.get_ident():  # Threads ask in no fixed order.
            if self.is_replaying:
                raise ReplayFailed
            self._is_open = False
        if self.is_replaying:
            assert self.mark
            if not self._calls:
                self._first_positions = global_rng.positions()
            if self._calls < self.mark.calls:
                return self._recalled(x)
            self._catch_up(self.mark)
            restore(self.mark.objective)
        if not self._is_open or self.deadline == math.inf:
            return evaluate(x)
        now = time.perf_counter()
        is_last = now >= self.deadline or len(self._values) >= MOST_VALUES
        if is_last or now >= self._next_mark:
            self._set_mark(save)
            self._next_mark = now + _MARK_GAP * (time.perf_counter() - now)
        if now >= self.deadline:
            raise TimeIsUp
        self._is_open &= not is_last
        return self._recorded(x, evaluate)

    def _set_mark(self, save: Callable[[], Any]) -> None:
        try:
            counts = len(self._checksums), len(self._values)
            self.mark = _Mark(*counts, self._seconds, global_rng.states(), save())
        except Exception:  # Pickling calls users' code.
            self._is_open = False

    def _recorded(self, x: Floats, evaluate: Callable[[Floats], Floats | float]) -> Floats | float:
        self._checksums.append(zlib.crc32(x.tobytes()))  # First, since the objective may change x.
        self._widths.append(0)
        began = time.perf_counter()
        try:
            found = evaluate(x)
        except Exception:
            self._raised.add(len(self._checksums) - 1)
            raise
        finally:
            self._seconds += time.perf_counter() - began
        if isinstance(found, float):
            self._values.append(found)
        else:
            self._widths[-1] = found.shape[-1] * (found.ndim == x.ndim)
            self._values.frombytes(found.tobytes())
        return found

    def _recalled(self, x: Floats) -> Floats | float:
        call, self._calls = self._calls, self._calls + 1
        if zlib.crc32(x.tobytes()) != self._checksums[call]:
            raise ReplayFailed
        if call in self._raised:
            raise RuntimeError("it failed here before the timeout")
        shape = (*x.shape[:-1], width) if (width := self._widths[call]) else x.shape[:-1]
        first, self._used = self._used, self._used + math.prod(shape)
        return np.reshape(self._values[first : self._used], shape) if shape else self._values[first]

    def _catch_up(self, mark: _Mark) -> None:
        """A generator is right if the algorithm alone has drawn from it, or can be set if it has not."""
        places = self._first_positions, global_rng.positions(), global_rng.positions(mark.generators)
        if any(now not in (first, marked) for first, now, marked in zip(*places, strict=True)):
            raise ReplayFailed
        global_rng.restore(mark.generators)
        self.is_replaying = False
