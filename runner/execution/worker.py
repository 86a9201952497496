"""Works through a batch, and reports as it goes."""

import contextlib
import functools
import math
import signal
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterator

from runner.execution.messages import Batch, Message, Remark, Working
from runner.execution.run import Recipe, Run
from runner.execution.warming import warm
from runner.grid.model import Cell
from runner.identity import run_id
from runner.installation import ROOT, environment
from runner.store.checkpoints import Checkpoint
from runner.store.outcome import Outcome

_REPORT_SECONDS = 0.5
_BATCH_SECONDS = 5.0
"""After this a batch starts no new run, so that the rest can be shared out again."""
_QUICK_NANOSECONDS = 1e8
_LONGEST_MESSAGE = 8000


class _TimeIsUp(BaseException):
    pass


def work(batch: Batch) -> Generator[list[Message], None, None]:
    """Messages come in lists, since a message for each tiny run would cost more than the run."""
    began = reported = time.monotonic()
    recipe = functools.lru_cache(1)(lambda cell: _prepare(cell, batch))
    unsent: list[Message] = []
    previous = None
    for cell, seed in batch.runs:
        if unsent and cell is not previous and not (_is_quick(cell) and previous and _is_quick(previous)):
            yield unsent  # Preparing the next cell may take a while.
            unsent = []
        previous = cell
        for message in _attempt(recipe, cell, seed, batch):
            unsent.append(message)
            if not isinstance(message, Outcome) or time.monotonic() - reported > _REPORT_SECONDS:
                yield unsent
                unsent, reported = [], time.monotonic()
        if time.monotonic() - began > _BATCH_SECONDS:
            break
    yield unsent


def _prepare(cell: Cell, batch: Batch) -> Recipe:
    data = batch.data.get(cell.function.key)
    recipe = Recipe(cell, data)
    warm(cell, data)  # So that loading kernels counts toward no run's time.
    return recipe


def _is_quick(cell: Cell) -> bool:
    return not cell.plugins and (cell.budget or 1e9) * (cell.function.nanoseconds or 1e9) < _QUICK_NANOSECONDS


def _attempt(recipe: Callable[[Cell], Recipe], cell: Cell, seed: int, batch: Batch) -> Iterator[Message]:
    outcome = Outcome(run_id(cell.key, seed), seed, cell.settings, environment(), "ok", timeout=batch.timeout)
    run = None
    try:
        run = Run(recipe(cell), seed, batch.checkpoints.get(outcome.run_id))
        outcome.seconds = run.earlier_seconds
        if outcome.seconds >= (batch.timeout or math.inf):
            raise _TimeIsUp
        if not _is_quick(cell):
            yield Working(outcome.run_id, outcome.seconds, run.problem.progress)
        yield from _finish(run, outcome, cell, batch)
        outcome.message = run.remark()
    except _TimeIsUp:
        outcome.status, outcome.message = "timeout", f"stopped at the timeout of {batch.timeout:g} s"
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:
        outcome.status, outcome.message, run = "failed", _traceback(error), None
    if run and (figures := run.figures())[0]:
        outcome.evaluations, outcome.generations, outcome.best_value, outcome.x, outcome.trace = figures
    yield outcome


def _finish(run: Run, outcome: Outcome, cell: Cell, batch: Batch) -> Iterator[Message]:
    """Advance to the end, adding the time to `outcome`."""
    clock, limit = time.perf_counter, batch.timeout or math.inf
    next_checkpoint = outcome.seconds + batch.time_slice
    while True:
        began = clock()
        pause_at = began + min(outcome.seconds + _REPORT_SECONDS, next_checkpoint, limit) - outcome.seconds
        try:
            with (
                _alarm(limit - outcome.seconds, run)
                if batch.timeout and cell.plugins
                else contextlib.nullcontext()
            ):
                if run.advance(_after(pause_at)):
                    return
        finally:
            outcome.seconds += clock() - began
        if outcome.seconds >= limit:
            raise _TimeIsUp
        yield Working(outcome.run_id, outcome.seconds, run.problem.progress)
        if outcome.seconds >= next_checkpoint:
            next_checkpoint = outcome.seconds + batch.time_slice
            try:
                state = run.checkpoint(outcome.seconds)
            except Exception as error:
                next_checkpoint = math.inf
                yield Remark(
                    f"{cell.algorithm.label} runs without checkpoints: pickling its state failed: {error}"
                )
            else:
                yield Checkpoint(outcome.run_id, run.problem.progress, state)


def _after(moment: float) -> Callable[[], bool]:
    clock = time.perf_counter
    return lambda: clock() >= moment


@contextlib.contextmanager
def _alarm(seconds: float, run: Run) -> Iterator[None]:
    """Stops users' code between two of its statements. What blocks in C is left to the driver."""
    if threading.current_thread() is not threading.main_thread() or not hasattr(signal, "SIGALRM"):
        yield
        return
    rang = False

    def ring(*_: object) -> None:
        nonlocal rang
        rang = True
        run.stop(_TimeIsUp())
        raise _TimeIsUp

    handler = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, max(seconds, 1e-6), _REPORT_SECONDS)
        yield
    except Exception:
        if not rang:
            raise
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, 0)
        finally:
            signal.signal(signal.SIGALRM, handler)
    if rang:  # The code swallowed it, or raised something else in its place.
        raise _TimeIsUp


def _traceback(error: BaseException) -> str:
    """From the first frame that is not the runner's own."""
    report = traceback.TracebackException.from_exception(error)
    while report.stack and report.stack[0].filename.startswith(str(ROOT / "runner")):
        del report.stack[0]
    text = "".join(report.format()).strip().encode(errors="backslashreplace").decode()
    half = _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]}\n...\n{text[-half:]}"
