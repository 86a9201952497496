"""The command `runner launch`, which runs a grid."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.exit_codes import RUNS_FAILED
from runner.cli.launching import (
    Address,
    Cluster,
    DryRun,
    InProcess,
    Output,
    Placement,
    Slurm,
    Spread,
    TimeSlice,
    Workers,
    print_downloads,
    resumable,
)
from runner.errors import printable, tell
from runner.system.process import as_typed

if TYPE_CHECKING:
    from runner.api.launch import Launch
    from runner.store.tables import Tables


def launch(
    grid: Annotated[Path, typer.Argument(metavar="GRID", help="The grid file. `runner init` writes one.")],
    output: Output = None,
    workers: Workers = None,
    dry_run: DryRun = False,
    in_process: InProcess = False,
    address: Address = None,
    cluster: Cluster = None,
    slurm: Slurm = False,
    spread: Spread = False,
    time_slice: TimeSlice = "60s",
) -> None:
    """Run a grid, store its results and print a summary.

    Runs that the results folder already holds are not done again, so the same command resumes a launch.
    """
    with resumable(slurm):
        from runner.api.launch import Launch
        from runner.backends.choice import Backend

        placement = Placement(
            Backend(workers, in_process, address, slurm, spread), cluster, time_slice, dry_run
        )
        checked = Launch.of(grid, output)
        if dry_run:
            _estimate(checked, placement.backend.local_workers)
        else:
            placement.run(checked, lambda tables: _print_summary(checked, tables))


def _estimate(launch: "Launch", workers: int) -> None:
    from runner.api.launch_steps import check_data
    from runner.common.formatting import counted, duration
    from runner.common.progress import opening_line

    run_queue, total = launch.run_queue(launch.tables(holds_lock=False)), len(launch.plan.runs)
    absent = check_data(run_queue.functions)
    print(opening_line(total, run_queue.done_before, len(run_queue)))
    if run_queue:
        seconds = max(
            run_queue.seconds / workers, *(run_queue.cost(group.cell) for group in run_queue.waiting)
        )
        unknown = ". This is a guess, because your own code has not been timed yet."
        unknown *= any(group.unknown for group in run_queue.waiting)
        print(f"Estimated time: about {duration(seconds)} on {counted(workers, 'worker')}{unknown}")
    print_downloads(absent)


def _print_summary(launch: "Launch", tables: "Tables") -> None:
    from runner.analysis.statistics.sanity_checks import run_warnings
    from runner.cli.summary import counts_line, summary, worse_settings
    from runner.results import Results

    results = Results(tables)
    runs, missing = results.runs, len(tables.missing)
    print(printable(summary(launch.plan, runs, worse_settings(results))), flush=True)
    for warning in run_warnings(results):
        tell(f"Note: {warning}")
    tell(f"\n{counts_line(runs, missing)}. Results: {launch.folder.table('runs')}")
    if missing or (runs["status"] != "ok").any():
        tell(f"For the causes: runner status {as_typed(launch.folder.path)}")
        raise typer.Exit(RUNS_FAILED)
