"""`runner.launch`: read a grid, do the runs that the results folder lacks, and write the tables."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow.compute as pc

from runner.api.archiving import update_archive
from runner.api.data_file_ids import with_data_ids
from runner.api.launch_steps import (
    Display,
    check_folder,
    check_live_objects,
    check_options,
    execute,
    exporting_on_failure,
    output_folder,
    reading_plugins,
)
from runner.api.legacy_run_ids import note_legacy_ids
from runner.api.plugin_ids import file_plugins, with_stored_ids
from runner.backends.choice import Backend
from runner.common.formatting import counted
from runner.common.progress import display, opening_line
from runner.common.run_ids import canonical, digest
from runner.errors import RunnerError, tell
from runner.grid.loader import GridSource, read_grid
from runner.grid.model import Grid
from runner.results import Results, load
from runner.run.child_processes import CHILD_PROCESSES
from runner.run.setup import fetch_data
from runner.scheduler.run_queue import ConfigurationRuns, RunQueue
from runner.scheduler.scheduler import Work
from runner.store import checkpoints
from runner.store.folder import Folder
from runner.store.index import read_index
from runner.store.lock import locked
from runner.store.plan import Plan, PlannedCell
from runner.store.requirements import save_requirements
from runner.store.tables import Tables
from runner.system.signals import Interruption

TIME_SLICE = 60.0


def launch(
    grid: GridSource,
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    in_process: bool = False,
    address: str | None = None,
    slurm: bool = False,
    spread: bool = False,
    time_slice: float | str = TIME_SLICE,
) -> Results:
    """Run every algorithm of a grid on every function, dimension and seed, and return the results.

    This is the command ``runner launch``. Runs that `output` already holds are not done again, so call it
    again to resume after an interruption, or after you have extended the grid.

    Parameters
    ----------
    grid : str, path or dict
        A YAML file, or a dict with the same keys. It needs ``algorithms``, ``functions``, ``dimensions``,
        ``seeds``, and ``budget`` or ``generations``. It may have ``target``, ``timeout``, ``protocol`` and
        ``report``. A dict may hold functions, classes and instances of algorithms in place of names.
    output : str or path, optional
        The results folder. The default is ``results/NAME`` for a file ``NAME.yaml``, and ``results/grid``
        for a dict.
    workers : int, optional
        The number of runs to do at once. The default is one for each core.
    in_process : bool, default False
        If True, do the runs one after another in this process, without Ray. The results are the same.
        This suits a debugger or a tiny grid.
    address : str, optional
        The ``"host:port"`` of a running Ray cluster to use, or ``"auto"`` to find one.
    slurm : bool, default False
        If True, use all nodes and cores of the Slurm job in which this program runs.
    spread : bool, default False
        If True, evaluate the points of each generation in parallel. This suits a slow objective with
        fewer runs than cores.
    time_slice : float or str, default 60
        The time between the checkpoints of an unfinished run: seconds, or a text such as ``"5min"``.

    Returns
    -------
    Results
        The tables of the whole grid. A run that fails raises nothing: see the columns ``status`` and
        ``message`` of its ``runs``.

    Raises
    ------
    RunnerError
        If the grid or an option is wrong, or the folder or the cluster cannot be used.

    See Also
    --------
    load : Read the results later.
    minimize : Do one run, without a folder.

    Examples
    --------
    >>> import runner
    >>> grid = {
    ...     "algorithms": ["de", "lshade"],
    ...     "functions": ["sphere", "rastrigin"],
    ...     "dimensions": [5, 10],
    ...     "seeds": 5,
    ...     "budget": "2000*D",
    ... }
    >>> runner.launch(grid, "results/demo", in_process=True)
    <Results: 40 ok, 0 missing>
    """
    backend = Backend(workers, in_process, address, slurm, spread)
    seconds = check_options(backend, time_slice)
    checked = Launch.of(grid, output)
    check_live_objects(checked.grid.seeds, backend)
    checked.run(backend, seconds)
    return load(checked.folder.path)


def _plan(grid: Grid) -> Plan:
    seed_lists = {id(seeds): seeds for seeds in grid.seeds.values()}
    numbers = {key: number for number, key in enumerate(seed_lists)}
    cells = [
        PlannedCell(
            cell.key,
            cell.algorithm.label,
            cell.function.label,
            cell.function.dimension,
            cell.algorithm.params,
            cell.function.params,
            cell.budget,
            cell.function.optimum,
            numbers[id(seeds)],
            cell.target,
            maximize=cell.function.terms.maximize,
            constrained=cell.function.terms.constrained,
        )
        for cell, seeds in grid.seeds.items()
    ]
    seeds = [list(own) for own in seed_lists.values()]
    return Plan(cells, seeds, grid.protocol, list(grid.budgets), grid.report, grid.tuning)


@dataclass(frozen=True)
class Launch:
    grid: Grid
    folder: Folder
    fetched: dict[str, Any] | None = None
    """The functions' data, where another machine has fetched it."""
    launched_in: str = field(default_factory=os.getcwd)

    @functools.cached_property
    def plan(self) -> Plan:
        return _plan(self.grid)

    @classmethod
    def of(cls, source: GridSource, output: str | os.PathLike[str] | None) -> "Launch":
        """Checks all that can be checked without writing."""
        folder = output_folder(source, output)
        with reading_plugins() as cells:
            cells += (grid := read_grid(source, around_imports=CHILD_PROCESSES.watching)).seeds
        check_folder(folder)
        if folder.tuning.exists():  # Its runs would leave the tables, and be offered for pruning.
            raise RunnerError(f"{folder.path} holds a tuning; launch into another folder with --output")
        return cls(with_data_ids(with_stored_ids(grid, folder), folder), folder)

    def tables(self, holds_lock: bool) -> Tables:
        return Tables(self.plan, read_index(self.folder, tell, holds_lock))

    def run_queue(self, tables: Tables) -> RunQueue:
        """What is missing, then what failed, and what timed out under a shorter limit."""
        groups = [ConfigurationRuns(cell) for cell in self.grid.seeds]
        allowed = self.grid.timeout or float("inf")
        columns = [self.plan.runs[name].to_pylist() for name in ("cell", "seed")]
        columns += [tables.records[name].to_pylist() for name in ("status", "seconds", "timeout")]
        retries = []
        for cell, seed, status, seconds, timeout in zip(*columns, strict=True):
            group = groups[cell]
            if status == "ok":
                group.succeeded, group.timed, group.seconds = True, group.timed + 1, group.seconds + seconds
            elif status is None:
                group.waiting.append(seed)
            elif status == "failed" or timeout < allowed:
                retries.append((group, seed))
        for group, seed in retries:
            group.waiting.append(seed)
        return RunQueue(groups, self.grid.timeout)

    def data(self, run_queue: RunQueue) -> dict[str, Any]:
        return self.fetched or {function.key: fetch_data(function) for function in run_queue.functions}

    @property
    def identity(self) -> str:
        return digest(canonical([sorted(self.plan.runs["run_id"].to_pylist()), self.grid.timeout]))

    def for_head(self, run_queue: RunQueue) -> Callable[[Folder], "Launch"]:
        grid = replace(self.grid, seeds={group.cell: tuple(group.waiting) for group in run_queue.waiting})
        return functools.partial(Launch, grid, fetched=self.data(run_queue))

    @contextlib.contextmanager
    def writing(self) -> Iterator[Tables]:
        """Under the lock: adopts this grid, and updates the tables even if the block fails."""
        tables = self.adopt(self.tables(holds_lock=True))
        with exporting_on_failure(self.export):
            yield tables

    def adopt(self, tables: Tables) -> Tables:
        """Under the lock: make this grid the folder's."""
        note_legacy_ids(file_plugins(self.grid), self.folder)
        self.plan.save(self.folder, self.grid.text)
        self._write(tables)  # Or a kill would leave the tables of an earlier grid.
        checkpoints.remove_spent(self.folder, tables.contents)
        if not pc.all(pc.equal(tables.records["status"], "ok"), skip_nulls=False).as_py():
            save_requirements(self.folder)
        return tables

    def export(self) -> Tables:
        return self._write(self.tables(holds_lock=True))

    def _write(self, tables: Tables) -> Tables:
        tables.export(self.folder)
        if self.fetched is None:  # Otherwise the machine that read the grid keeps the archive.
            update_archive(self.grid, tables, self.folder, self.launched_in)
        return tables

    def announce(self, run_queue: RunQueue) -> None:
        total, left = len(self.plan.runs), len(run_queue)
        if left:
            tell(f"{opening_line(total, run_queue.done_before, left)}.")
        elif timed_out := total - run_queue.done_before:
            tell(f"Nothing to do: {counted(timed_out, 'run')} timed out. Raise `timeout` to continue.")
        else:
            tell(f"Nothing to do: {self.folder.path} holds all {counted(total, 'run')}.")

    def run(
        self, backend: Backend, time_slice: float, display: Display = display, announce: bool = True
    ) -> Tables:
        with (
            Interruption() as interruption,
            locked(self.folder, interruption.request),
            self.writing() as tables,
        ):
            run_queue = self.run_queue(tables)
            if announce:
                self.announce(run_queue)
            if not run_queue:
                return tables
            with interruption.at_once():
                work = Work(run_queue, self.data(run_queue), self.grid.timeout, time_slice, backend.helpers)
            execute(work, len(run_queue), backend, self.folder, interruption, display)
            return self.export()
