"""What belongs to the whole process, and is lent to users' code only while it runs."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

from runner.plugins.global_rng import GlobalStreams
from runner.plugins.import_isolation import Imports, prepare_for_run
from runner.system.scratch import Scratch


class UserContext:
    """Of one run: its modules and their habits, global generators, scratch folder and timer."""

    def __init__(
        self, of_algorithm: list[Imports], of_function: list[Imports], streams: GlobalStreams
    ) -> None:
        self._all = imports = [*of_algorithm, *of_function]
        prepare_for_run(imports)
        clash = any(one.clashes_with(other) for one in of_algorithm for other in of_function)
        self.imports = of_algorithm if clash else imports
        self.only_in_the_objective = of_function if clash else []
        """Its modules, if the algorithm has others of the same names."""
        self.streams, self._scratch, self._timer = streams, Scratch(), (0.0, 0.0)
        self._undo = [each.process_state.apply() for each in imports]

    def edit_warning(self) -> str | None:
        if edited := [name for imports in self._all for name in imports.edited()]:
            return (
                f"{edited[0]} changed during the launch, so this run may have used other code than its id "
                "says. List it in `files`, or write it to runner.scratch() if the run makes it"
            )
        return None

    def close(self) -> None:
        self._scratch.remove()
        while self._undo:
            self._undo.pop().apply()

    @contextlib.contextmanager
    def modules(self, others: list[Imports] | None = None) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for imports in others or self.imports:
                stack.enter_context(imports)
            yield

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        with self.modules(), self.streams, self._scratch.active(), self._own_timer():
            yield

    @contextlib.contextmanager
    def _own_timer(self) -> Iterator[None]:
        """An alarm that the run has set rests while it does, so that it hits neither us nor the next run."""
        is_main = threading.current_thread() is threading.main_thread()
        if sys.platform == "win32" or not is_main or signal.getitimer(signal.ITIMER_REAL)[0]:  # The caller's.
            yield
            return
        signal.setitimer(signal.ITIMER_REAL, *self._timer)
        try:
            yield
        finally:
            self._timer = signal.setitimer(signal.ITIMER_REAL, 0)
