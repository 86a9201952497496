"""Lets a search with users' code work under a watchdog, which ends it if that code does not."""

import itertools
import threading
from collections.abc import Callable

from algorithms import Finished, Problem
from algorithms.problem import GuardedProblem, counter_of
from runner.run.objective import ObjectiveFailed, UserObjective
from runner.run.timeout import TimeIsUp, Watchdog

_GRACE_SECONDS = 0.5


class WatchedSearch:
    def __init__(self, problem: Problem, objective: object) -> None:
        self._problem, self._objective = problem, objective
        self.has_timed_out = False

    def advance(self, work: Callable[[], bool], seconds: float, force: Callable[[], None]) -> bool:
        """Raises TimeIsUp after `seconds`, and calls `force` if that does not end the work."""
        watchdog, deaths, their_hook = Watchdog(), itertools.count(), threading.excepthook

        def time_out() -> bool:
            if self.has_timed_out:
                force()
            self.has_timed_out = True
            counter_of(self._problem).stop()  # Whatever users' code makes of an exception.
            if isinstance(self._objective, UserObjective):
                self._objective.error = self._objective.error or TimeIsUp()
            return True

        def has_ended() -> bool:
            return not self._problem.left or bool(getattr(self._objective, "error", None))

        def hear_of_death(death: threading.ExceptHookArgs) -> None:
            """The end of the run kills a plain thread, for which the algorithm may then wait for ever."""
            if not issubclass(death.exc_type, Finished | ObjectiveFailed):
                their_hook(death)
            elif not next(deaths):
                watchdog.raise_after(_GRACE_SECONDS, Finished, has_ended)

        watchdog.raise_after(seconds, TimeIsUp, time_out)
        if isinstance(self._problem, GuardedProblem):
            threading.excepthook = hear_of_death
        try:
            return watchdog.watch(work)
        except Finished:
            return True
        finally:
            if threading.excepthook is hear_of_death:
                threading.excepthook = their_hook
