"""A tuning as a launch: the same folder, scheduler and backends, with runs that come step by step."""

import contextlib
import functools
import io
import math
import os
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from runner.api.data_file_ids import with_data_ids
from runner.api.launch import Launch
from runner.api.launch_steps import (
    Display,
    check_folder,
    execute,
    exporting_on_failure,
    output_folder,
    reading_plugins,
)
from runner.api.plugin_ids import with_stored_ids
from runner.backends.choice import Backend
from runner.common.formatting import counted
from runner.common.progress import Progress, display
from runner.common.run_ids import canonical, digest
from runner.errors import RunnerError, tell
from runner.grid.loader import GridSource, open_grid
from runner.grid.model import Cell, FunctionChoice
from runner.run.child_processes import CHILD_PROCESSES
from runner.run.setup import fetch_data
from runner.scheduler.run_queue import ConfigurationRuns, RunQueue
from runner.scheduler.scheduler import Work
from runner.store.folder import Folder, StoreError, write_if_changed
from runner.store.index import RunIndex, read_index
from runner.store.lock import locked
from runner.store.plan import Plan
from runner.store.run_record import RunRecord
from runner.store.tables import Tables
from runner.system.signals import Interruption
from runner.tuning import outputs
from runner.tuning.judge import Outcome, Run
from runner.tuning.reader import TuningGrid, read_tuning
from runner.tuning.search import AblationRequest, Search

_PLAN_SECONDS = 60.0
"""Between updates of the plan, from which `runner status` counts."""


@dataclass
class TuningLaunch:
    """It has the methods of `Launch` that the commands and the cluster's client use."""

    tuning: TuningGrid
    folder: Folder
    ablation: AblationRequest | None = None
    fetched: dict[str, Any] | None = None
    """The functions' data, where another machine has fetched it and keeps the results."""
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    forgiven: frozenset[tuple[str, float]] = frozenset()
    """The failures that are to be tried again, by their run ids and the times at which they were stored."""

    @classmethod
    def of(
        cls, source: GridSource, output: str | os.PathLike[str] | None, retry_failed: bool = False
    ) -> "TuningLaunch":
        """Checks all that can be checked without writing."""
        folder = output_folder(source, output)
        with reading_plugins() as cells:
            tree = open_grid(source, around_imports=CHILD_PROCESSES.watching)
            tuning = read_tuning(tree, lambda grid: with_data_ids(with_stored_ids(grid, folder), folder))
            cells += [*tuning.problems, *(tuning.test.seeds if tuning.test else ())]
        check_folder(folder)
        _refuse_ordinary_results(folder)
        forgiven = _failures(folder) if retry_failed else frozenset()
        (launch := cls(tuning, folder, _earlier_ablation(folder), forgiven=forgiven))._replay()
        return launch

    @classmethod
    def for_ablation(cls, folder: Folder, seeds: int | None) -> "TuningLaunch":
        """From the folder alone, since the ablation must use the very code that was tuned."""
        folder.check_format(tell)
        if not (path := folder.tuning).is_file() or not Plan.read(folder).tuning:
            raise RunnerError(f"{folder.path} holds no tuning; give the results folder of `runner tune`")
        try:
            launch = cls(pickle.loads(path.read_bytes()), folder, AblationRequest(seeds))
        except Exception as error:
            raise StoreError(f"{path} cannot be used ({error}); `runner tune` writes it again") from error
        launch._replay()
        if launch.search.phase in ("racing", "testing"):
            raise RunnerError(f"the tuning in {folder.path} is not finished; resume it with `runner tune`")
        if not launch.search.winner.number:
            raise RunnerError(
                f"the defaults won the tuning in {folder.path}, so there is no change to ablate"
            )
        return launch

    def _replay(self) -> None:
        """Go as far as the stored runs reach.

        Changed data gives a problem new run ids, but only if the defaults have read it too.
        """
        self.tables(holds_lock=False)
        grid = self.search.so_far()
        if any(
            a is not b
            for a, b in zip(grid.seeds, with_data_ids(grid, self.folder, quiet=True).seeds, strict=True)
        ):
            raise RunnerError(
                f"a data file has changed since the runs in {self.folder.path} read it. Change it back, or "
                "tune again into another folder"
            )

    @functools.cached_property
    def search(self) -> Search:
        search = Search(self.tuning, self.ablation)
        search.judge.outcomes = self.outcomes
        return search

    @property
    def cells(self) -> list[Cell]:
        """One for each problem and each other algorithm."""
        return [*self.tuning.problems, *(self.tuning.test.seeds if self.tuning.test else ())]

    @property
    def functions(self) -> list[FunctionChoice]:
        return list({cell.function.key: cell.function for cell in self.cells}.values())

    @property
    def identity(self) -> str:
        tuning = self.tuning
        settings = [tuning.runs, tuning.seed, tuning.training.timeout, repr(tuning.ranges), tuning.final]
        return digest(canonical([[cell.key for cell in self.cells], settings, bool(self.ablation)]))

    def so_far(self) -> Launch:
        grid = replace(self.search.so_far(), tuning=outputs.summary(self.search))
        return Launch(grid, self.folder, self.fetched)

    def _learn(self, index: RunIndex) -> None:
        """A failure stands, since the search has built on it. A timeout stands until the limit is raised."""
        allowed, standing = self.tuning.training.timeout or math.inf, dict[str, Any]()
        names = ("run_id", "stored_at", "timeout", *Outcome._fields)
        columns = [index.runs[name].to_pylist() for name in names]
        for run_id, stored_at, timeout, *outcome in zip(*columns, strict=True):
            may_go_on = outcome[0] == "timeout" and timeout < allowed
            standing.setdefault(
                run_id, None if may_go_on or (run_id, stored_at) in self.forgiven else outcome
            )
        self.outcomes.update({run_id: Outcome(*outcome) for run_id, outcome in standing.items() if outcome})

    def tables(self, holds_lock: bool) -> Tables:
        return self._caught_up(holds_lock)[1]

    def _caught_up(self, holds_lock: bool) -> tuple[Launch, Tables]:
        self._learn(index := read_index(self.folder, tell, holds_lock))
        while self.search.take_step():
            pass
        launch = self.so_far()
        return launch, Tables(launch.plan, index)

    def run_queue(self, _: Tables | None = None) -> RunQueue:
        return RunQueue(_groups(self.search.waiting().values(), {}), self.tuning.training.timeout)

    def data(self) -> dict[str, Any]:
        return self.fetched or {function.key: fetch_data(function) for function in self.functions}

    def for_head(self, _: RunQueue) -> Callable[[Folder], "TuningLaunch"]:
        """It takes the outcomes so far along, since the head may be a new one."""
        known: dict[str, Any] = {"outcomes": self.outcomes, "forgiven": self.forgiven}
        return functools.partial(
            TuningLaunch, self.tuning, ablation=self.ablation, fetched=self.data(), **known
        )

    @contextlib.contextmanager
    def writing(self) -> Iterator[Tables]:
        tables = self.export()
        with exporting_on_failure(self.export):
            yield tables

    def export(self) -> Tables:
        launch, tables = self._caught_up(holds_lock=True)
        if self.fetched is not None:
            return tables
        launch.adopt(tables)
        outputs.candidates_table(self.search).to_parquet(candidates := io.BytesIO(), index=False)
        write_if_changed(self.folder.path / "candidates.parquet", candidates.getvalue())
        write_if_changed(self.folder.tuning, pickle.dumps(self.tuning))
        if self.search.phase == "racing":  # It would hold the winner of an earlier tuning.
            (self.folder.path / "tuned.yaml").unlink(missing_ok=True)
        else:
            text = outputs.tuned_grid(self.search, self.folder.path)
            write_if_changed(self.folder.path / "tuned.yaml", text.encode())
        return tables

    def announce(self, run_queue: RunQueue) -> None:
        search, tuning = self.search, self.tuning
        if not run_queue:
            tell(f"Nothing to do: {self.folder.path} holds all {counted(search.asked, 'run')}.")
        elif search.phase == "racing":
            what = f"{counted(len(tuning.ranges), 'parameter')} of {tuning.algorithm.name}"
            done = f"{search.asked - len(run_queue):,} of at most {tuning.runs:,} runs are done"
            tell(f"Tuning {what} on {counted(len(tuning.problems), 'problem')}: {done}.")
        else:
            what = "ablation" if search.phase == "ablating" else "test"
            tell(f"The races are finished. Doing the runs of the {what}.")

    def run(
        self, backend: Backend, time_slice: float, display: Display = display, announce: bool = True
    ) -> Tables:
        with (
            Interruption() as interruption,
            locked(self.folder, interruption.request),
            self.writing() as tables,
        ):
            run_queue = self.run_queue()
            if announce:
                self.announce(run_queue)
            if not run_queue:
                return tables
            with interruption.at_once():
                steps, limits = _Steps(self), (self.tuning.training.timeout, time_slice)
                work = Work(run_queue, self.data(), *limits, backend.helpers, steps)
            execute(
                work, self.tuning.runs, backend, self.folder, interruption, lambda: steps.shown_on(display)
            )
            return self.export()


def _refuse_ordinary_results(folder: Folder) -> None:
    """Their runs would leave the tables, and be offered for pruning."""
    try:
        is_ordinary = not Plan.read(folder).tuning
    except StoreError:
        is_ordinary = folder.table("runs").exists() and not folder.tuning.exists()
    if is_ordinary:
        raise RunnerError(
            f"{folder.path} holds the results of a launch; tune into another folder with --output"
        )


def _failures(folder: Folder) -> frozenset[tuple[str, float]]:
    runs = read_index(folder, tell, holds_lock=False).runs
    columns = [runs[name].to_pylist() for name in ("run_id", "stored_at", "status")]
    return frozenset((run_id, at) for run_id, at, status in zip(*columns, strict=True) if status == "failed")


def _earlier_ablation(folder: Folder) -> AblationRequest | None:
    """So that tuning again does not take a finished ablation out of the folder."""
    with contextlib.suppress(StoreError, KeyError):
        earlier = Plan.read(folder).tuning
        return AblationRequest(earlier["ablation"]["instances"] // earlier["problems"], earlier["best"])
    return None


def _groups(runs: Iterable[Run], seconds: dict[str, float]) -> list[ConfigurationRuns]:
    """`seconds` has the time of a run on some functions, which says more than a guess."""
    groups: dict[Cell, ConfigurationRuns] = {}
    for cell, seed in runs:
        if cell not in groups:
            known = seconds.get(cell.function.key, 0.0)
            groups[cell] = ConfigurationRuns(cell, timed=bool(known), seconds=known)
        groups[cell].waiting.append(seed)
    return list(groups.values())


class _Steps:
    """Gives the scheduler one step after another, so that Ray starts only once."""

    def __init__(self, launch: TuningLaunch) -> None:
        self._launch, self._search = launch, launch.search
        self._search.cause_of_failure, self._given = None, self._search.waiting()
        self._began = self._saved_at = time.monotonic()
        self._seconds: dict[str, float] = {}

    def record(self, outcome: RunRecord) -> None:
        self._launch.outcomes[outcome.run_id] = Outcome(*(getattr(outcome, name) for name in Outcome._fields))
        function = self._given[outcome.run_id][0].function.key
        self._seconds[function] = 0.8 * self._seconds.get(function, outcome.seconds) + 0.2 * outcome.seconds

    def more(self) -> list[ConfigurationRuns]:
        new: list[Run] = []
        while not new and self._search.take_step():
            before, self._given = self._given, self._search.waiting()
            new = [run for key, run in self._given.items() if key not in before]
        if (cause := self._search.cause_of_failure) is not None:
            raise RunnerError(
                f"no run of the first candidates has finished, so there is nothing to tune:\n{cause}"
            )
        if new and time.monotonic() - self._saved_at > _PLAN_SECONDS:
            so_far, self._saved_at = self._launch.so_far(), time.monotonic()
            so_far.plan.save(so_far.folder, None)
        return _groups(new, self._seconds)

    @contextlib.contextmanager
    def shown_on(self, display: Display) -> Iterator[Callable[[Progress], None]]:
        with display() as show:
            yield lambda progress: show(self._of_all_steps(progress))

    def _of_all_steps(self, progress: Progress) -> Progress:
        search, to_come = self._search, self._search.to_come
        total, left = search.asked + to_come, progress.total - progress.done + to_come
        seconds = progress.seconds_left
        if seconds is not None and progress.done:
            seconds = (time.monotonic() - self._began) / progress.done * left
        return replace(
            progress, done=total - left, total=total, fraction=1 - left / total, seconds_left=seconds
        )
