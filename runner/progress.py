"""How far a launch is: a bar on a terminal, plain lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import rich.progress
from rich.console import Console

from runner.errors import tell


@dataclass(frozen=True)
class Progress:
    done: int
    total: int
    failed: int
    fraction: float
    """Of the work, which is not that of the runs: their costs differ a thousandfold."""
    seconds_left: float | None
    workers: int

    def __str__(self) -> str:
        parts = [f"{self.fraction:4.0%}  {self.done:,}/{self.total:,} runs"]
        if self.failed:
            parts.append(f"{self.failed:,} failed")
        if self.seconds_left is None:
            parts.append("waiting for workers to join the cluster")
        elif self.done < self.total:
            parts.append(f"about {duration(self.seconds_left)} left on {counted(self.workers, 'worker')}")
        return ", ".join(parts)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.{int(seconds < 10 * size)}f} {unit}"
    return f"{max(seconds, 1):.0f} s"


@contextlib.contextmanager
def display() -> Iterator[Callable[[Progress], None]]:
    console = Console(file=sys.stderr)
    if not (console.is_interactive or console.is_jupyter):
        yield _Lines().show
        return
    columns = (
        rich.progress.BarColumn(bar_width=24),
        rich.progress.TextColumn("{task.description}", markup=False),
    )
    with rich.progress.Progress(
        *columns, console=console, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda progress: bar.update(task, completed=progress.fraction, description=str(progress))


class _Lines:
    """Ever rarer, so that the log of a long launch stays short."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._due = 5.0
        self._state = (False, False)

    def show(self, progress: Progress) -> None:
        elapsed, state = (
            time.monotonic() - self._began,
            (not progress.workers, progress.done == progress.total),
        )
        if elapsed >= self._due or state != self._state:
            tell(str(progress).strip())
            self._due, self._state = elapsed + min(5 + elapsed / 5, 300), state
