"""The `runner` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import os
import sys
from typing import Annotated

import typer

from runner import __version__
from runner.cli.catalogue import list_catalogue
from runner.cli.cluster import agent, stop
from runner.cli.exits import BAD_INPUT
from runner.cli.init import init
from runner.cli.launch import launch
from runner.cli.report import report
from runner.cli.status import status
from runner.errors import RunnerError, tell

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(init)
app.command()(launch)
app.command()(status)
app.command()(report)
app.command("list")(list_catalogue)
app.command()(stop)
app.command(hidden=True)(agent)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"desp-runner {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Benchmark continuous optimisers: a grid in, Parquet out."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # Not every console can show ± or a label.
    # As on Ray's workers: a sum split over threads can round differently.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        app(prog_name="runner")
    except RunnerError as error:
        tell(str(error))
        sys.exit(BAD_INPUT)
