"""The commands `runner tune` and `runner ablate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    from runner.store.tables import Tables
    from runner.tuning.launch import TuningLaunch


def tune(
    grid: Annotated[Path, typer.Argument(metavar="GRID", help="A grid file with `tune` and `tuning`.")],
    output: Output = None,
    workers: Workers = None,
    dry_run: DryRun = False,
    in_process: InProcess = False,
    address: Address = None,
    cluster: Cluster = None,
    slurm: Slurm = False,
    spread: Spread = False,
    time_slice: TimeSlice = "60s",
    retry_failed: Annotated[
        bool,
        typer.Option(
            "--retry-failed", help="Try the failed runs again, and redo the decisions that built on them."
        ),
    ] = False,
) -> None:
    """Choose an algorithm's parameters by iterated racing, and test the winner against the defaults.

    The same command resumes a tuning, and goes on from where it was if you have raised `runs`.
    """
    with resumable(slurm):
        from runner.backends.choice import Backend
        from runner.tuning.launch import TuningLaunch

        placement = Placement(
            Backend(workers, in_process, address, slurm, spread), cluster, time_slice, dry_run
        )
        launch = TuningLaunch.of(grid, output, retry_failed)
        if dry_run:
            _estimate(launch, placement.backend.local_workers)
        else:
            placement.run(launch, lambda tables: _print_tuning(launch, tables))


def ablate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results folder of `runner tune`.")],
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=2,
            max=1000,
            help="The number of runs of each setting on each training problem.",
            show_default="enough for 60 runs of a setting",
        ),
    ] = None,
    workers: Workers = None,
    in_process: InProcess = False,
    address: Address = None,
    cluster: Cluster = None,
    slurm: Slurm = False,
    spread: Spread = False,
    time_slice: TimeSlice = "60s",
) -> None:
    """Go from the defaults to a tuning's winner one parameter at a time, and show what each step gains.

    This runs the code that the folder holds, so use it only on a folder that you trust.
    """
    with resumable(slurm):
        from runner.backends.choice import Backend
        from runner.store.folder import Folder
        from runner.tuning.launch import TuningLaunch

        placement = Placement(Backend(workers, in_process, address, slurm, spread), cluster, time_slice)
        launch = TuningLaunch.for_ablation(Folder(folder.expanduser().absolute()), seeds)
        placement.run(launch, lambda tables: _print_ablation(launch, tables))


def _estimate(launch: "TuningLaunch", workers: int) -> None:
    from runner.api.launch_steps import check_data
    from runner.common.formatting import counted, duration

    run_queue = launch.run_queue()
    left = len(run_queue) + launch.search.to_come
    absent = check_data(launch.functions) if left else []
    print(f"{counted(launch.search.asked - len(run_queue), 'run')} done, at most {left:,} to do")
    if left:
        seconds = run_queue.seconds / len(run_queue) * left / workers
        print(f"Estimated time: about {duration(seconds)} on {counted(workers, 'worker')}. This is a guess.")
    print_downloads(absent)


def _finished(tables: "Tables") -> dict[str, Any]:
    """A job on a cluster can be stopped from elsewhere."""
    if not tables.plan.tuning["finished"]:
        tell("The runs are not all done. The same command resumes them.")
        raise typer.Exit(RUNS_FAILED)
    return tables.plan.tuning


def _print_tuning(launch: "TuningLaunch", tables: "Tables") -> None:
    from runner.analysis.reporting import tuning_text
    from runner.cli.summary import print_table

    summary = _finished(tables)
    print_table(tuning_text.parameter_table(summary))
    print(printable(f"\n{tuning_text.findings(summary)[0]}"), flush=True)
    for caveat in tuning_text.caveats(summary):
        tell(f"Note: {caveat}")
    tell(f"\nThe winner, as a grid: {launch.folder.path / 'tuned.yaml'}")
    tell(f"For the tables and figures: runner report {as_typed(launch.folder.path)}")
    if summary["failed"]:
        tell(
            f"For the causes of the failures: runner status {as_typed(launch.folder.path)}\n"
            "If they lay outside the parameters, mend them and tune again with --retry-failed."
        )
    if count := summary["unfinished_test_runs"]:
        tell(f"{count:,} of the test's runs failed or timed out. `runner status` shows why.")
    if count or summary["failed_runs_of_winner"]:
        raise typer.Exit(RUNS_FAILED)


def _print_ablation(launch: "TuningLaunch", tables: "Tables") -> None:
    from runner.analysis.reporting import tuning_text
    from runner.cli.summary import print_table

    path, taken_back = tuning_text.ablation_tables(_finished(tables))
    print_table(path)
    print()
    print_table(taken_back)
    tell(f"\nFor the figure and the LaTeX: runner report {as_typed(launch.folder.path)}")
