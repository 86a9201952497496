"""What the commands that do runs share: their options, and the choice of where the runs are done."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.exit_codes import INTERRUPTED
from runner.errors import RunnerError, printable, tell
from runner.system.process import as_typed

if TYPE_CHECKING:
    from runner.api.launch_steps import Launchable
    from runner.backends.choice import Backend
    from runner.store.tables import Tables

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="DIR", help="The results folder.", show_default="results/NAME for NAME.yaml"
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="The number of runs to do at once.", show_default="one for each core"),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Check the grid and estimate the time, but start no run.")
]
InProcess = Annotated[
    bool,
    typer.Option(
        "--in-process", help="Do the runs in this process, without Ray. This suits a debugger or a tiny grid."
    ),
]
Address = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Use the running Ray cluster at this address. `auto` finds one."),
]
Cluster = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Run as a job on the cluster that `ray up FILE` made.")
]
Slurm = Annotated[
    bool, typer.Option("--slurm", help="Use all nodes and cores of the Slurm job in which this command runs.")
]
Spread = Annotated[
    bool,
    typer.Option(
        "--spread", help="Evaluate each generation in parallel. This suits a slow objective with few runs."
    ),
]
TimeSlice = Annotated[
    str, typer.Option(metavar="TIME", help="The time between the checkpoints of an unfinished run.")
]


class Placement:
    """The checked options that say where the runs are done."""

    def __init__(
        self, backend: "Backend", cluster: Path | None, time_slice: str, dry_run: bool = False
    ) -> None:
        from runner.api.launch_steps import check_options

        if cluster and backend.slurm:
            raise RunnerError("--cluster and --slurm are two different clusters; give only one of them")
        self.backend, self._cluster = replace(backend, slurm=backend.slurm and not dry_run), cluster
        self._seconds = check_options(self.backend, time_slice)
        if cluster and (backend.in_process or backend.address):
            raise RunnerError("--cluster cannot be combined with --in-process or --address")

    def run(self, launch: "Launchable", summarise: "Callable[[Tables], None]") -> None:
        if not self._cluster:
            summarise(launch.run(self.backend, self._seconds))
            return
        from runner.cluster.client import billing_reminder, launch_on_cluster

        with billing_reminder(self._cluster):
            summarise(launch_on_cluster(launch, self._cluster, self.backend, self._seconds))


@contextlib.contextmanager
def resumable(slurm: bool) -> Iterator[None]:
    """After Ctrl-C, say how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        with contextlib.suppress(OSError):  # The terminal may be gone.
            how = ", submit the job again" * slurm
            tell(f"\nInterrupted. The finished runs are stored. To resume{how}:")
            tell(f"  runner {as_typed(*sys.argv[1:])}")
        raise typer.Exit(INTERRUPTED) from None


def print_downloads(functions: list[str]) -> None:
    if functions:
        print(printable(f"The launch will download the data of {', '.join(functions)}"))
