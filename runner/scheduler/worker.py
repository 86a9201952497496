"""The worker: it does the runs of a batch, and sends back results, progress and checkpoints."""

import math
import time
import traceback
from collections.abc import Callable, Generator, Iterator

from algorithms.problem import counter_of
from runner.common.run_ids import canonical, run_id
from runner.grid.model import Cell
from runner.plugins.import_isolation import unnoticed_files
from runner.run.child_processes import CHILD_PROCESSES, discard
from runner.run.evaluation_journal import ReplayFailed
from runner.run.precompile import precompile
from runner.run.remote_evaluation import EvaluatorFactory
from runner.run.run import Run
from runner.run.setup import RunSetup
from runner.run.timeout import TimeIsUp
from runner.scheduler.messages import Batch, Heartbeat, Message, Notice
from runner.store.checkpoints import Checkpoint
from runner.store.run_record import RunRecord
from runner.system.installation import ROOT, environment

_BATCH_REPORTS = 10
"""After the time of these a batch starts no new run, so that the rest can be shared out again."""
_QUICK_NANOSECONDS = 1e8
_GRACE_SECONDS = 0.5
_LONGEST_MESSAGE = 8000

_current: list[Run] = []


def work(batch: Batch, helpers: EvaluatorFactory | None = None) -> Generator[list[Message], None, None]:
    """Messages come in lists, since a message for each tiny run would cost more than the run."""
    began = reported = time.monotonic()
    setups = _Setups(batch)
    unsent: list[Message] = []
    previous = brief = None
    for cell, seed in batch.runs:
        if unsent and cell is not previous and not (_is_quick(cell) and previous and _is_quick(previous)):
            yield unsent  # Preparing the next cell may take a while.
            unsent = []
        previous = cell
        for message in _attempt(setups, cell, seed, batch, helpers):
            unsent.append(message)
            if isinstance(message, RunRecord):
                brief = cell if _was_brief(cell, message, batch) else None
            can_wait = isinstance(message, RunRecord) or (isinstance(message, Heartbeat) and cell is brief)
            if not can_wait or time.monotonic() - reported > batch.report_seconds:
                yield unsent
                unsent, reported = [], time.monotonic()
        if time.monotonic() - began > _BATCH_REPORTS * batch.report_seconds:
            break
    yield unsent


class _Setups:
    """Keeps the last one, since a cell's runs come together."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._last: RunSetup | None = None

    def of(self, cell: Cell) -> RunSetup:
        if not self._last or self._last.cell is not cell:
            data = self._batch.data.get(cell.function.key)
            if cell.plugins:
                with CHILD_PROCESSES.importing():
                    setup = RunSetup(cell, data)
            else:
                setup = RunSetup(cell, data)
            precompile(cell, data)  # So that loading kernels counts toward no run's time.
            self._last = setup
        return self._last

    def tidy_up(self, cell: Cell, timed_out: bool) -> None:
        if cell.plugins and CHILD_PROCESSES.are_left(interrupted=timed_out):
            discard(cell.plugins)
            self._last = None


def _is_quick(cell: Cell) -> bool:
    return not cell.plugins and (cell.budget or 1e9) * (cell.function.nanoseconds or 1e9) < _QUICK_NANOSECONDS


def _was_brief(cell: Cell, outcome: RunRecord, batch: Batch) -> bool:
    """Then the cell's next run will soon pause or end, and the news of its start can wait until then."""
    return not cell.plugins and outcome.status == "ok" and outcome.seconds < batch.report_seconds


def _attempt(
    setups: _Setups,
    cell: Cell,
    seed: int,
    batch: Batch,
    helpers: EvaluatorFactory | None,
    saved: bytes | None = None,
) -> Iterator[Message]:
    outcome = RunRecord(
        run_id(cell.key, seed), seed, cell.settings, environment(), "ok", timeout=batch.timeout
    )
    run = fallback = None
    try:
        run = Run(setups.of(cell), seed, saved or batch.checkpoints.get(outcome.run_id), helpers)
        run.watch_files()
        outcome.seconds = run.earlier_seconds
        if outcome.seconds >= (batch.timeout or math.inf):
            raise TimeIsUp
        if not _is_quick(cell):
            yield Heartbeat(outcome.run_id, outcome.seconds, run.progress)
        yield from _finish(run, outcome, cell, batch)
        outcome.message = run.remark()
    except TimeIsUp:
        outcome.status, outcome.message = "timeout", f"stopped at the timeout of {batch.timeout:g} s"
    except ReplayFailed:
        fallback = run and run.checkpoint_without_journal()
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:
        place = f"It failed {run.failed_at}\n" if run and run.failed_at else ""
        outcome.status, outcome.message = "failed", place + _traceback(error)
    finally:
        unnoticed = unnoticed_files()
        setups.tidy_up(cell, timed_out=outcome.status == "timeout")
        if run:
            run.close()
    for file in unnoticed:
        yield Notice(
            f"An edit to {file} would go unnoticed, because no import statement in your code names it. "
            "List it under `files`."
        )
    if fallback:
        yield Notice(
            f"{cell.algorithm.label} could not be replayed from its stored values, perhaps because it and "
            "the objective draw from one global generator. It pays again for the evaluations since its last "
            "checkpoint."
        )
        yield from _attempt(setups, cell, seed, batch, helpers, fallback)
        return
    if run:
        _fill_in(outcome, run)
        if outcome.status == "timeout" and (state := run.checkpoint_with_journal()):
            yield Checkpoint(outcome.run_id, run.progress, state)
    yield outcome


def _fill_in(outcome: RunRecord, run: Run) -> None:
    """A failed run keeps its point and its trace, but no figure that a careless mean would count."""
    figures = run.figures()
    if not figures.evaluations or (outcome.status == "failed" and not figures.has_a_point):
        return
    outcome.x, outcome.trace, outcome.evaluations = figures.x, figures.trace, figures.evaluations
    outcome.groups = figures.groups
    if outcome.status != "failed":
        outcome.data_files = canonical(files) if (files := run.data_files()) else None
        outcome.generations = figures.generations
        outcome.best_value, outcome.violation = figures.best_value, figures.violation
        outcome.failed_evaluations, outcome.measurements = figures.failed_evaluations, run.measurements()


def _finish(run: Run, outcome: RunRecord, cell: Cell, batch: Batch) -> Iterator[Message]:
    """Advance to the end, adding the time to `outcome`."""
    clock, limit = time.perf_counter, batch.timeout or math.inf
    next_checkpoint, allowance = outcome.seconds + batch.time_slice, 0.0
    while True:
        began = clock()
        pause_at = began + min(batch.report_seconds, min(next_checkpoint, limit) - outcome.seconds)
        try:
            if _advance(
                run, _after(pause_at), limit - outcome.seconds, min(_GRACE_SECONDS, limit / 10), cell
            ):
                return
        finally:
            outcome.seconds += clock() - began
        is_last = outcome.seconds >= limit
        yield Heartbeat(outcome.run_id, outcome.seconds, run.progress)
        if is_last or outcome.seconds >= next_checkpoint:
            next_checkpoint, allowance = outcome.seconds + batch.time_slice, allowance + batch.slice_bytes
            try:
                state = run.checkpoint(outcome.seconds)
            except Exception as error:
                next_checkpoint = math.inf
                yield Notice(
                    f"{cell.algorithm.label} runs without checkpoints: pickling its state failed: {error}"
                )
            else:
                if is_last or len(state) <= allowance:
                    allowance = 0.0
                    yield Checkpoint(outcome.run_id, run.progress, state)
                else:
                    yield Notice(
                        f"The state of {cell.algorithm.label} is too large to store from so many workers in "
                        "every time slice, so it skips some checkpoints. "
                        "A shorter --time-slice stores it more often."
                    )
                del state
        if is_last:
            raise TimeIsUp


def _advance(run: Run, pause: Callable[[], bool], seconds: float, grace: float, cell: Cell) -> bool:
    """Built-ins pause often enough by themselves. Users' code that blocks in C is left to the driver."""
    if not cell.plugins:
        return run.advance(pause)
    with CHILD_PROCESSES.watching():
        _current[:] = [run]
        try:
            return run.advance(pause, seconds, CHILD_PROCESSES.kill, grace)
        finally:
            _current.clear()


def stop_evaluating() -> None:
    """For a signal handler. Threads that are waited for would go on evaluating."""
    for run in _current:
        counter_of(run.problem).refuse_more()


def _after(moment: float) -> Callable[[], bool]:
    clock = time.perf_counter
    return lambda: clock() >= moment


def _traceback(error: BaseException) -> str:
    """From the first frame that is not the runner's own."""
    report = traceback.TracebackException.from_exception(error)
    while report.stack and report.stack[0].filename.startswith(str(ROOT / "runner")):
        del report.stack[0]
    text = "".join(report.format()).strip().encode(errors="backslashreplace").decode()
    half = _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]}\n...\n{text[-half:]}"
