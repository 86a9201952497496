"""A run whose values come from outside, one batch at a time."""

import contextlib
import math
import threading
import time
import zlib
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from desp_simd.compiling import Floats
from runner.errors import RunnerError
from runner.plugins.library_plugin import LibraryPlugin
from runner.run.evaluation import Call
from runner.run.objective import ParallelEvaluator
from runner.run.rows import Rows
from runner.run.run import Run
from runner.run.setup import RunSetup
from runner.run.stopping import Stopping
from runner.run.suspended import Suspended

_CHECKPOINT_GAP = 10
"""In multiples of the time that the last checkpoint took."""


@dataclass
class Told:
    """All that a run has been told. A run repeats exactly, so this is enough to bring it back."""

    rows: Rows = field(default_factory=Rows)
    """For each point, its value and then any measured constraints."""
    checksums: "array[int]" = field(default_factory=lambda: array("I"))
    """Of the points."""
    checkpoint: bytes | None = None
    """Spares most of the replay, if the algorithm has generations."""
    seconds: float = 0.0
    """From the first question to the last answer."""

    def add(self, X: Floats, rows: Sequence[Floats]) -> None:
        self.checksums.extend(zlib.crc32(x.tobytes()) for x in X)
        for row in rows:
            self.rows.extend(row.tobytes())

    def cut(self, count: int) -> None:
        self.rows.cut(count)
        del self.checksums[count:]


class ToldObjective:
    """Stands where the user's function would. Its name seeds the run, as that function's would."""

    def __init__(self, name: str) -> None:
        self.__name__ = name
        self.next_row, self.has_constraints = np.empty(0), False

    def __call__(self, x: Floats) -> Any:
        if not self.has_constraints:
            return float(self.next_row[0])
        if len(self.next_row) == 1:
            raise _MeasurementFailed
        return self.next_row[0], self.next_row[1:]


class _MeasurementFailed(Exception):
    """It has not even given the number of its constraints."""


class ToldRun:
    """`advance` takes it to the first batch that has not been told. Close it if it is not over."""

    def __init__(
        self, setup: RunSetup, seed: int, stopping: Stopping, objective: ToldObjective, told: Told
    ) -> None:
        self._objective, self._told, self._turn = objective, told, threading.Lock()
        objective.has_constraints = setup.cell.function.terms.returns_constraints
        # The clock stands still until all that was told has been counted.
        stopping.clock = lambda: told.seconds if self._position == len(told.rows) else 0.0
        self.run = Run(setup, seed, told.checkpoint, stopping=stopping, answerer=self)
        self._position: int = self.run.evaluations
        self._next_checkpoint = 0.0
        self.question: Floats | None = None
        """The points that it waits for, or None once it is over."""
        is_library = isinstance(setup.cell.algorithm.source, LibraryPlugin)
        self._thread = Suspended(self._work, self.run.imports, is_library)

    @property
    def is_lost(self) -> bool:
        return self._thread.is_lost

    def advance(self) -> None:
        self.question = None
        self._thread.resume()

    def close(self) -> None:
        self._told = replace(
            self._told
        )  # After Ctrl-C it may still be at work, and must store no checkpoint.
        self._thread.abandon()

    def _work(self) -> None:
        try:
            while not self.run.advance(lambda: time.thread_time() >= self._next_checkpoint):
                began = time.thread_time()
                try:
                    self._told.checkpoint = self.run.checkpoint(0.0)
                except Exception:  # Pickling calls users' code. A replay from the start does as well.
                    self._next_checkpoint = math.inf
                else:
                    self._next_checkpoint = began + _CHECKPOINT_GAP * (time.thread_time() - began)
        finally:
            self.run.close()

    @contextlib.contextmanager
    def answers(
        self, inputs: Sequence[Floats], evaluate: Call, spread: ParallelEvaluator | None
    ) -> Iterator[Callable[[Floats], Any]]:
        def answer(x: Floats) -> Any:
            self._objective.next_row = self._told.rows[self._position]
            self._position += 1
            try:
                return evaluate(x)
            except _MeasurementFailed:
                return np.full(2, math.nan)

        with self._turn:  # An algorithm's own threads take turns.
            if self._position == len(self._told.rows):
                self.question = np.array(inputs)
                self._thread.wait()
            checksums = self._told.checksums[self._position : self._position + len(inputs)]
            if checksums.tolist() != [zlib.crc32(x.tobytes()) for x in inputs]:
                raise RunnerError(
                    f"this optimizer cannot go on: after {self._position:,} evaluations, its algorithm now "
                    "asks for other points than it did before. Use the versions of the runner, the "
                    "algorithm and the constraints with which it was pickled. `best` has the result so far."
                )
            yield answer
