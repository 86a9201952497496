"""The processes that users' code starts. They end with their run, or with this process."""

import contextlib
import gc
import multiprocessing.pool
import os
import sys
import time
from collections.abc import Iterable, Iterator

import psutil

from runner.plugins.import_isolation import end_joblib_pool, forget_imports
from runner.plugins.plugin import Plugin
from runner.system import marked_processes
from runner.system.cleanup import Cleanup
from runner.system.environment import variables
from runner.system.scratch import TEMP_VARIABLE

_SURVEY_SECONDS = 0.2
"""Where nothing cheaper tells of a new process, short runs share a look at all processes."""


def _sign_of_children() -> object:
    """Stays equal while this process neither has a child nor waits for one. None if that is not known."""
    if sys.platform == "win32" or not hasattr(os, "waitid"):
        return None
    import resource

    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return resource.getrusage(resource.RUSAGE_CHILDREN)
    return object()


class ChildProcesses:
    def __init__(self) -> None:
        self._cleanup: Cleanup | None = None
        self._callers: set[psutil.Process] = set()
        """The children that this process had before."""
        self._spared: set[psutil.Process] = set()
        self._is_watching = False
        self._sign: object = None
        self._surveyed = 0.0
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=self._report_fork)

    def _report_fork(self) -> None:
        if self._cleanup and self._is_watching:
            self._cleanup.adopt_this_fork()
        self._cleanup = None

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Around users' code."""
        if not self._cleanup:
            end_joblib_pool()
            self._cleanup = Cleanup("desp-runs-")
            self._callers, self._sign = set(psutil.Process().children()), _sign_of_children()
        with variables(self._cleanup.environment | {TEMP_VARIABLE: str(self._cleanup.folder)}):
            self._is_watching = True
            try:
                yield
            finally:
                self._is_watching = False

    def _living(self) -> set[psutil.Process]:
        if not self._cleanup:
            return set()
        children = set(psutil.Process().children()) - self._callers
        return marked_processes.with_descendants([*children, *marked_processes.marked(self._cleanup.mark)])

    def _may_have_changed(self) -> bool:
        before, self._sign = self._sign, _sign_of_children()
        return self._sign is None or self._sign != before

    @contextlib.contextmanager
    def importing(self) -> Iterator[None]:
        """What an import starts, such as a simulator's server, serves every run."""
        with self.watching():
            yield
        if self._may_have_changed():
            self._spared = self._living()

    def are_left(self, interrupted: bool) -> bool:
        """Whether a process is left that a run started, or that an interrupted run may have kept busy."""
        if interrupted:
            return bool(self._spared or self._living())
        if not self._may_have_changed():
            return False
        if self._sign is None and time.monotonic() - self._surveyed < _SURVEY_SECONDS:
            return False
        self._surveyed = time.monotonic()
        return bool(self._living() - marked_processes.with_descendants(self._spared))

    def kill(self) -> None:
        marked_processes.end(self._living)

    def end(self) -> None:
        """Pools first: one whose workers are killed starts new ones, or hangs for good."""
        end_joblib_pool()
        if pids := {process.pid for process in self._living()}:
            if any(child.pid in pids for child in multiprocessing.active_children()):
                for pool in [o for o in gc.get_objects() if issubclass(type(o), multiprocessing.pool.Pool)]:
                    if any(getattr(worker, "pid", None) in pids for worker in getattr(pool, "_pool", [])):
                        pool.terminate()
            self.kill()
        self._spared = set()

    def close(self) -> None:
        if self._cleanup:
            self.end()
            self._cleanup.close()
            self._cleanup = None


CHILD_PROCESSES = ChildProcesses()


def discard(plugins: Iterable[Plugin]) -> None:
    """Ends all their processes. A module may hold on to one, so the next run imports it afresh."""
    CHILD_PROCESSES.end()
    forget_imports()
    for plugin in plugins:
        plugin.forget()
