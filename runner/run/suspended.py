"""Turns a search that calls its objective into one that can wait for values, by giving it a thread.

Only one of the two threads works at a time. Algorithms and their adapters change things that belong to the
whole process, so each side gets its own back whenever its turn comes.
"""

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from runner.plugins import global_rng
from runner.plugins.import_isolation import Imports
from runner.system.scratch import SCRATCH_VARIABLE

_SECONDS_TO_END = 2.0
_SHARED = (
    (sys, "stdout"),
    (sys, "stderr"),
    (warnings, "filters"),
    (warnings, "showwarning"),
    (warnings, "_showwarnmsg_impl"),
    (threading, "excepthook"),
    (np.random, "default_rng"),
)


class Abandoned(BaseException):
    """Unwinds a search that nobody waits for any more."""


class Suspended:
    """`work` starts at the first `resume`, and calls `wait` to hand control back."""

    def __init__(self, work: Callable[[], None], imports: Sequence[Imports], limits_blas: bool) -> None:
        self._work, self._imports = work, imports
        self._pools = ThreadpoolController().select(user_api="blas").lib_controllers if limits_blas else []
        self._thread = threading.Thread(target=self._run, name="optimizer", daemon=True)
        self._process = os.getpid()
        self._may_work, self._has_stopped = threading.Semaphore(0), threading.Event()
        self._has_stopped.set()
        self._callers: dict[Any, Any] = {}
        self._is_abandoned = self.is_over = False
        self._error: BaseException | None = None

    @property
    def is_lost(self) -> bool:
        """A fork has no copy of the thread."""
        return self._process != os.getpid()

    def resume(self) -> None:
        """Return when the work waits again or is over. Raises what the work did."""
        self._has_stopped.clear()
        self._wake()
        while not self._has_stopped.wait(0.2):  # Windows hears no Ctrl-C during a wait.
            pass
        if self.is_over:
            self._thread.join()
        if error := self._error:
            self._error = None
            raise error

    def _wake(self) -> None:
        if self._thread.ident is None:
            self._thread.start()
        else:
            self._may_work.release()

    def abandon(self) -> None:
        if self._thread.is_alive() and not self.is_lost and not self._is_abandoned:
            self._is_abandoned = True
            self._wake()
            if threading.current_thread() is not self._thread:  # The garbage collector runs on any.
                self._thread.join(_SECONDS_TO_END)

    def _run(self) -> None:
        self._callers = self._shared()
        try:
            self._work()
        except BaseException as error:
            self._error = None if self._is_abandoned else error
        finally:
            self._install(self._callers)
            self.is_over = True
            self._has_stopped.set()

    def wait(self) -> None:
        """For the work. Raises Abandoned if it is not to go on."""
        if not self._is_abandoned:
            own = {
                key: value for key, value in self._shared().items() if not _is_same(value, self._callers[key])
            }
            self._install(self._callers)
            for imports in reversed(self._imports):
                imports.__exit__()
            self._has_stopped.set()
            self._may_work.acquire()
            for imports in self._imports:
                imports.__enter__()
            self._callers = self._shared()
            self._install(own)
        if self._is_abandoned:
            raise Abandoned

    def _shared(self) -> dict[Any, Any]:
        return {
            **{place: getattr(*place, None) for place in _SHARED},
            **{pool: pool.get_num_threads() for pool in self._pools},
            "generators": global_rng.states(),
            "scratch": os.environ.get(SCRATCH_VARIABLE),
        }

    def _install(self, shared: dict[Any, Any]) -> None:
        for key, value in shared.items():
            if key == "generators":
                global_rng.restore(value)
            elif key == "scratch" and value is None:
                with contextlib.suppress(KeyError):
                    del os.environ[SCRATCH_VARIABLE]
            elif key == "scratch":
                os.environ[SCRATCH_VARIABLE] = value
            elif isinstance(key, tuple):
                setattr(key[0], key[1], value)
            else:
                key.set_num_threads(value)


def _is_same(one: Any, other: Any) -> bool:
    return one is other or (isinstance(one, int | str) and one == other)
