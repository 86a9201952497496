"""What a launch and a tuning share: checking the options and the folder, and doing the runs."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

from runner.backends.choice import Backend
from runner.backends.slurm.allocation import require_allocation
from runner.common.progress import Progress
from runner.errors import RunnerError, tell
from runner.grid import scalars
from runner.grid.loader import GridSource
from runner.grid.model import Cell, FunctionChoice
from runner.grid.yaml_tree import Node
from runner.plugins.import_isolation import forget_imports
from runner.plugins.objects.plugin import ObjectPlugin
from runner.run.child_processes import CHILD_PROCESSES, discard
from runner.run.precompile import on_compiling, precompile
from runner.run.setup import fetch_data, needs_download
from runner.scheduler.run_queue import RunQueue
from runner.scheduler.scheduler import Scheduler, Work
from runner.store.folder import Folder, StoreError
from runner.store.imported import refuse_imported
from runner.store.tables import Tables, refuse_to_overwrite
from runner.store.writer import Writer
from runner.system.signals import Interruption

Display = Callable[[], contextlib.AbstractContextManager[Callable[[Progress], None]]]


def output_folder(source: GridSource, output: str | os.PathLike[str] | None) -> Folder:
    """Call it before any of the user's code runs, which may change the current folder."""
    stem = "grid" if isinstance(source, Mapping) else Path(source).stem
    return Folder((Path("results", stem) if output is None else Path(output).expanduser()).absolute())


@contextlib.contextmanager
def reading_plugins() -> Iterator[list[Cell]]:
    """The block adds the configurations that it reads, so that processes left by their imports end."""
    cells: list[Cell] = []
    forget_imports()
    with contextlib.closing(CHILD_PROCESSES):
        yield cells
        if CHILD_PROCESSES.are_left(interrupted=True):
            discard([plugin for cell in cells for plugin in cell.plugins])


def check_folder(folder: Folder) -> None:
    folder.check_format(tell)
    refuse_to_overwrite(folder)
    refuse_imported(folder)


def check_data(functions: Iterable[FunctionChoice]) -> list[str]:
    """Reads the data that is on this machine, and returns the functions whose data is not."""
    absent = []
    for function in functions:
        if needs_download(function):
            absent.append(function.label)
        else:
            fetch_data(function)
    return list(dict.fromkeys(absent))


@contextlib.contextmanager
def exporting_on_failure(export: Callable[[], Tables]) -> Iterator[None]:
    """So that the tables show the runs that were stored. The block's own error is the one to raise."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(StoreError):
            export()
        raise


class Launchable(Protocol):
    """A `Launch` or a tuning, as the commands and the cluster's client use them."""

    @property
    def folder(self) -> Folder: ...

    @property
    def identity(self) -> str:
        """A hash of all its work, by which the same command knows its job on a cluster."""

    def tables(self, holds_lock: bool) -> Tables: ...

    def run_queue(self, tables: Tables, /) -> RunQueue: ...

    def for_head(self, run_queue: RunQueue, /) -> Callable[[Folder], "Launchable"]:
        """What is left to do, for a folder on a cluster's head. It must pickle without a `Path`."""

    def writing(self) -> contextlib.AbstractContextManager[Tables]: ...

    def export(self) -> Tables: ...

    def announce(self, run_queue: RunQueue) -> None: ...

    def run(
        self, backend: Backend, time_slice: float, display: Display = ..., announce: bool = ...
    ) -> Tables: ...


def check_options(backend: Backend, time_slice: float | str) -> float:
    """Returns the time slice in seconds."""
    workers = backend.workers
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise RunnerError(f"workers must be an integer of at least 1, got {workers!r}")
    if backend.in_process and (backend.address or backend.spread or (workers or 1) > 1):
        raise RunnerError(
            "an in-process launch uses one worker and no cluster, so it cannot be combined with "
            "several workers, an address or spread"
        )
    if backend.slurm:
        if backend.in_process or backend.address:
            raise RunnerError(
                "a launch on Slurm starts its own Ray, so it cannot be in-process or have an address"
            )
        require_allocation()
    try:
        return scalars.seconds(Node(time_slice))
    except ValueError as error:
        raise RunnerError(f"the time slice: {error}") from None


def check_live_objects(cells: Iterable[Cell], backend: Backend) -> None:
    plugins = dict.fromkeys(p for cell in cells for p in cell.plugins if isinstance(p, ObjectPlugin))
    for live in plugins:
        if not (live.loads_a_copy or backend.in_process):
            raise RunnerError(
                f"{live.name} cannot go to a worker: {live.doubt}. Make that part inside the function, name "
                "the code as 'file.py:name' or a built-in by its name, or launch with in_process=True."
            )
    for live in plugins:
        if live.doubt:
            shared = " They use the object itself, and share its state." * (not live.loads_a_copy)
            risk = f"A change to {live.name} could go unnoticed: {live.doubt}."
            tell(f"{risk} So every launch does its runs again.{shared}")


def execute(
    work: Work, runs: int, backend: Backend, folder: Folder, interruption: Interruption, display: Display
) -> None:
    """For the holder of the lock: start the workers, and store the runs as they end."""
    with contextlib.ExitStack() as stack:
        with _compiling(work, backend, interruption):
            pool = stack.enter_context(backend.pool(runs, interruption, folder))
        writer, show = stack.enter_context(Writer(folder)), stack.enter_context(display())
        Scheduler(work, pool, folder, writer).run(interruption, show)


@contextlib.contextmanager
def _compiling(work: Work, backend: Backend, interruption: Interruption) -> Iterator[None]:
    """Compile here, once, rather than in every worker. A thread does it while the block starts Ray."""
    groups = [] if backend.cluster_address else work.run_queue.waiting
    cells = sorted((group.cell for group in groups), key=lambda cell: cell.function.dimension)
    is_stopped = threading.Event()

    def compile_all() -> None:
        for cell in itertools.takewhile(lambda _: not is_stopped.is_set(), cells):
            precompile(cell, work.data[cell.function.key])

    notice = "Compiling the kernels. This happens once for each algorithm and function."
    with on_compiling(lambda: tell(notice)), ThreadPoolExecutor(1) as thread:
        wait = compile_all if backend.in_process else thread.submit(compile_all).result
        try:
            yield
            with interruption.at_once():
                wait()
        finally:
            is_stopped.set()
