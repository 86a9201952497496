"""Ends the processes that carry a mark in their environment.

The janitor loads it by its path, so it imports none of our packages.
"""

import contextlib
import os
import shutil
import time
from collections.abc import Callable, Iterable

import psutil

_PATIENCE_SECONDS = 5.0


def _is_alive(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _tracks_resources(process: psutil.Process) -> bool:
    """Python and joblib each start one such helper for good. It tidies up after us, and then ends."""
    with contextlib.suppress(psutil.Error):
        return any("resource_tracker import main" in word for word in process.cmdline())
    return False


def with_descendants(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    family = set(processes)
    for process in list(family):
        with contextlib.suppress(psutil.Error):
            family.update(process.children(recursive=True))
    return {process for process in family if _is_alive(process) and not _tracks_resources(process)}


def marked(mark: str) -> list[psutil.Process]:
    """Unlike a parent or a process group, the environment stays with a program that detaches itself."""
    found = []
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            if pid != os.getpid() and mark in (process := psutil.Process(pid)).environ():
                found.append(process)
    return found


def end(find: Callable[[], set[psutil.Process]]) -> None:
    """Again and again, since one may start another. None is waited for: that is its parent's right."""
    deadline, untouchable = time.monotonic() + _PATIENCE_SECONDS, set[psutil.Process]()
    while (left := find() - untouchable) and time.monotonic() < deadline:
        for process in left:
            try:
                process.kill()
            except psutil.Error:
                untouchable.add(process)
        time.sleep(0.005)


def tidy_up(mark: str, folder: str, forks: Iterable[str] = ()) -> None:
    """`forks` gives the ids of further processes as they start. This waits for its end."""
    known: list[psutil.Process] = []
    for pid in forks:
        with contextlib.suppress(psutil.Error):
            known = [*filter(_is_alive, known), psutil.Process(int(pid))]
    end(lambda: with_descendants([*marked(mark), *known]))
    shutil.rmtree(folder, ignore_errors=True)
