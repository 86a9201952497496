"""One run: a pure function of its cell and its seed."""

import contextlib
import math
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from algorithms import Finished, Problem
from algorithms.driver import Search
from algorithms.problem import GuardedProblem, counter_of, is_over, settle
from algorithms.recording.trace import has_hit_target
from desp_simd.compiling import Floats
from desp_simd.linking import KernelBatch
from runner.common.progress import RunProgress
from runner.plugins.data_files import FileWatch
from runner.plugins.data_versions import CodeHome, Versions, compare
from runner.plugins.global_rng import GlobalStreams, ReseedingWatch
from runner.plugins.import_isolation import Imports
from runner.plugins.objects.snapshot import pickle_with_copies
from runner.plugins.objects.unpickler import thaw
from runner.plugins.plugin import Plugin
from runner.run import rounds
from runner.run.constraints import LEAST_INFEASIBLE
from runner.run.evaluation_journal import Journal
from runner.run.objective import Answerer, ObjectiveFailed, ObjectiveState, UserObjective
from runner.run.remarks import remark_on
from runner.run.remote_evaluation import EvaluatorFactory, RemoteObjective
from runner.run.result import RunResult, as_users_see
from runner.run.setup import RunSetup
from runner.run.stopping import Convergence, Ending, StoppedInBatch, Stopping, Stopwatch
from runner.run.user_context import UserContext
from runner.run.watched_search import WatchedSearch


@dataclass(frozen=True)
class _Saved:
    """What a checkpoint holds."""

    state: bytes | None
    """Of the search between two generations, or None for its start."""
    seconds: float
    data_files: Versions
    journal: Journal | None = None
    convergence: Convergence | None = None


class Run:
    """Close it when it is over."""

    def __init__(
        self,
        setup: RunSetup,
        seed: int,
        checkpoint: bytes | None = None,
        helpers: EvaluatorFactory | None = None,
        stopping: Stopping | None = None,
        answerer: Answerer | None = None,
    ) -> None:
        cell, self._objective = setup.cell, setup.objective()
        self._terms, self._space, self._doubt = cell.function.terms, setup.space, setup.doubt
        self.earlier_seconds, self._stopwatch = 0.0, Stopwatch()
        self.stopping = stopping or Stopping(cell.time_limit)
        self._is_open_ended = cell.budget is None and cell.generations is None
        self._counts_generations = cell.algorithm.counts_generations
        self._has_copies = any(plugin.loads_a_copy for plugin in cell.plugins)
        self._owns_objective = any(plugin.loads_a_copy for plugin in cell.function.plugins)
        self._user_context: UserContext | None = None
        are_both_users = isinstance(cell.algorithm.source, Plugin) and cell.function.plugins
        self._watch = ReseedingWatch() if are_both_users else None
        if cell.plugins:
            own_seed = int(setup.seeds(seed).spawn(1)[0].generate_state(1, np.uint64)[0])
            imports = setup.algorithm_imports, setup.function_imports
            self._user_context = UserContext(*imports, GlobalStreams(own_seed))
        self._function_homes = [plugin.home for plugin in cell.function.plugins]
        self._homes = [plugin.home for plugin in cell.plugins]
        self._files: FileWatch | None = None
        self._saved = _Saved(None, 0.0, {})
        with self._modules():
            if checkpoint is None or not self._resume(checkpoint):
                self._search = self._new_search(setup, seed)
        self._watched = WatchedSearch(self.problem, self._objective)
        self._stopwatch.earlier = self.earlier_seconds
        self.stopping.clock = self.stopping.clock or self._seconds
        if self._users_objective:
            self._users_objective.answerer = answerer
            self._users_objective.check_time = self.stopping.check_time if self.stopping.time_limit else None
        if helpers and cell.function.plugins and self._users_objective:
            self._users_objective.spread = helpers(RemoteObjective(cell.function, setup.data, own_seed))

    @property
    def _users_objective(self) -> UserObjective | None:
        return self._objective if isinstance(self._objective, UserObjective) else None

    @property
    def _ledger(self) -> ObjectiveState:
        return self._users_objective.ledger if self._users_objective else ObjectiveState()

    def _new_search(self, setup: RunSetup, seed: int) -> Search:
        cell, algorithm = setup.cell, setup.algorithm()
        budget = (
            rounds.first_budget(algorithm, len(setup.space.lower)) if self._is_open_ended else cell.budget
        )
        problem = (GuardedProblem if isinstance(cell.algorithm.source, Plugin) else Problem)(
            self._way_to_objective(),
            setup.space.lower,
            setup.space.upper,
            budget=budget,
            generations=cell.generations,
            optimum=cell.function.least_score,
            target=cell.target,
            recorded=cell.recorded_counts,
            recorded_errors=cell.recorded_errors,
            x0=setup.space.x0,
            integers=setup.space.integers,
        )
        if self._terms.constrained:
            problem.least_infeasible = LEAST_INFEASIBLE
        return Search(algorithm, problem, np.random.Generator(np.random.PCG64(setup.seeds(seed))))

    def _way_to_objective(self) -> Callable[..., Floats]:
        # A compiled loop keeps its speed under a time limit, which is then checked between its strides.
        is_compiled = isinstance(self._objective, KernelBatch) and self._counts_generations
        if self.stopping.needs_every_batch or (self.stopping.time_limit and not is_compiled):
            return self._evaluate_unless_stopped
        return self._evaluate if self._watch else self._objective

    def _evaluate_unless_stopped(self, X: Floats, *details: list[Floats]) -> Floats:
        counter = counter_of(self.problem)
        if self.stopping.should_stop(counter.total, counter.generation if self._counts_generations else None):
            counter.stop()
            raise Finished
        values = (self._evaluate if self._watch else self._objective)(X, *details)
        if self.stopping.convergence:
            self.stopping.convergence.see(X, values)
        return values

    def _seconds(self) -> float:
        """The time limit waits for the end of a replay, whose values have been paid for."""
        return 0.0 if self._journal and self._journal.is_replaying else self._stopwatch.seconds()

    def _evaluate(self, X: Floats, *details: list[Floats]) -> Floats:
        """Where both the algorithm and the objective are the user's."""
        assert self._watch and self._user_context
        if not (modules := self._user_context.only_in_the_objective):
            return self._watch.call(self._objective, X, *details)
        with self._user_context.modules(modules):
            return self._watch.call(self._objective, X, *details)

    def _modules(self) -> contextlib.AbstractContextManager[None]:
        return self._user_context.modules() if self._user_context else contextlib.nullcontext()

    def _resume(self, checkpoint: bytes) -> bool:
        """Whether it has the search. If not, that starts from its beginning, perhaps with a journal."""
        try:
            saved: _Saved = pickle.loads(checkpoint)
            if any(compare(saved.data_files, self._homes)):
                return False
            if saved.state:
                self._restore(saved.state)
        except Exception:  # From other versions of a library, say. Starting again gives the same result.
            return False
        self._saved, self.earlier_seconds = replace(saved, journal=None), saved.seconds
        self.stopping.convergence = saved.convergence or self.stopping.convergence
        if saved.journal and saved.journal.mark and self._users_objective:
            self._users_objective.journal = saved.journal
            self.earlier_seconds += saved.journal.mark.seconds
        return bool(saved.state)

    def _restore(self, state: bytes) -> None:
        self._search, streams, self._watch, objective, ledger = thaw(state)
        if self._user_context:
            self._user_context.streams = streams
        self._objective = objective or self._objective
        if self._users_objective:
            self._users_objective.ledger = ledger
        counter_of(self._search.problem).attach(self._way_to_objective())

    def checkpoint(self, seconds: float) -> bytes:
        """Between two generations."""
        streams = self._user_context and self._user_context.streams
        objective = self._objective if self._owns_objective else None
        state = self._search, streams, self._watch, objective, self._ledger
        with self._modules():
            pickled = pickle_with_copies(state) if self._has_copies else pickle.dumps(state)
        saved = _Saved(pickled, seconds, self.data_files(), convergence=self.stopping.convergence)
        if self._users_objective and self._journal:
            self._saved, self._users_objective.journal = saved, None
        return pickle.dumps(saved)

    def checkpoint_with_journal(self) -> bytes | None:
        """After a timeout within a generation. None if it would add nothing to the last checkpoint."""
        if not (self._journal and self._journal.mark and self._journal.mark.calls):
            return None
        return pickle.dumps(replace(self._saved, data_files=self.data_files(), journal=self._journal))

    def checkpoint_without_journal(self) -> bytes:
        """To go on from, if the journal cannot be replayed."""
        return pickle.dumps(self._saved)

    @property
    def _journal(self) -> Journal | None:
        return self._users_objective.journal if self._users_objective else None

    def watch_files(self) -> None:
        """From now on, for a run that will be stored."""
        self._files = FileWatch(self._caller) if self._homes else None

    def _caller(self) -> tuple[list[CodeHome], int]:
        in_objective = self._users_objective and self._users_objective.is_evaluating
        of_algorithm = self._homes[: len(self._homes) - len(self._function_homes)]
        return self._function_homes if in_objective else of_algorithm, self.evaluations

    def data_files(self) -> Versions:
        spread = self._users_objective and self._users_objective.spread
        here = self._files.versions(self._homes) if self._files else {}
        return here | (spread.data_files if spread else {}) | self._saved.data_files

    @property
    def problem(self) -> Problem:
        return self._search.problem

    @property
    def imports(self) -> list[Imports]:
        """Those that are in force while it advances."""
        return self._user_context.imports if self._user_context else []

    @property
    def evaluations(self) -> int:
        return counter_of(self.problem).total

    @property
    def progress(self) -> float:
        return min(max(0.0 if self._is_open_ended else self.problem.progress, self.stopping.spent_time), 1.0)

    def advance(
        self,
        pause: Callable[[], bool],
        seconds: float = math.inf,
        force: Callable[[], None] = lambda: None,
        grace: float = 0.0,
    ) -> bool:
        """True once the run is over.

        After `seconds`, users' code has `grace` more to end its call or its generation. Then it is stopped,
        at last by calling `force`.
        """
        if self._users_objective and self._function_homes and seconds < math.inf:
            journal = self._users_objective.journal = self._journal or Journal()
            journal.deadline = time.perf_counter() + seconds

        def may_pause() -> bool:
            return not (self._journal and self._journal.is_replaying) and pause()

        try:
            with self._stopwatch.running():
                if self._user_context:
                    watching = self._files.watching() if self._files else contextlib.nullcontext()
                    with self._user_context.active(), watching:
                        over = self._watched.advance(
                            lambda: self._search_until(may_pause), seconds + grace, force
                        )
                else:
                    over = self._search_until(pause)
        except (ObjectiveFailed, Exception):
            if not getattr(self._objective, "error", None):
                raise
            over = True
        if error := getattr(self._objective, "error", None):
            if (batch := getattr(self._objective, "cut_short", None)) and len(batch[0]):
                counter_of(self.problem).count(*batch)  # A run that timed out or failed keeps these too.
            if not isinstance(error, StoppedInBatch):
                raise error
            self.stopping.ending = error.ending
        if over and not self.stopping.error:
            self.stopping.report(self.evaluations)
        if self.stopping.error:
            raise self.stopping.error
        return over

    def _search_until(self, pause: Callable[[], bool]) -> bool:
        stopping = self.stopping
        is_due = (lambda: pause() or stopping.spent_time >= 1) if stopping.time_limit else pause
        while self._search.advance(is_due):
            is_stopped = (
                stopping.ending or getattr(self._objective, "error", None) or self._watched.has_timed_out
            )
            if is_stopped or not (self._is_open_ended and rounds.begin_next_round(self._search)):
                return True
        if stopping.spent_time < 1:
            return False
        stopping.ending = stopping.ending or (None if is_over(self.problem) else Ending.TIME_LIMIT)
        settle(self.problem)
        return True

    def close(self) -> None:
        counter_of(self.problem).stop()  # For the threads that it has left.
        if self._user_context:
            self._user_context.close()
        if self._files:
            self._files.remember()

    def figures(self) -> RunResult:
        return RunResult.of(self.problem, self._terms, self._space, self._ledger.failures)

    def ending(self) -> Ending:
        """Of a run that is over."""
        problem, convergence = self.problem, self.stopping.convergence
        if has_hit_target(counter_of(problem).tally):
            return Ending.TARGET
        if self.stopping.ending:
            return self.stopping.ending
        if convergence and convergence.ending:
            return convergence.ending
        if problem.evaluations == problem.budget:
            return Ending.BUDGET
        return Ending.GENERATIONS if problem.generation == problem.generations else Ending.RETURNED

    def standing(self) -> RunProgress:
        """Another thread may ask."""
        problem, objective = self.problem, self._users_objective
        pending = list(objective.under_way) if objective else []
        evaluations = self.evaluations + len(pending)
        best = min([problem.best_value, *filter(math.isfinite, pending)])
        (value,), (violation,) = as_users_see(np.array([best]), self._terms)
        spent = 0.0 if self._is_open_ended else evaluations / (problem.budget or math.inf)
        return RunProgress(min(max(self.progress, spent), 1.0), evaluations, value, violation)

    @property
    def failed_at(self) -> str | None:
        """Where the objective or a constraint raised, if that ended the run."""
        return self._users_objective.failed_at if self._users_objective else None

    def measurements(self) -> dict[str, Floats]:
        """For each logged name, rows of evaluations, generation and value."""
        series: dict[str, list[list[float]]] = {}
        for name, *entry in counter_of(self.problem).measurements:
            series.setdefault(name, []).append([*entry])
        # Parquet holds only valid UTF-8.
        return {n.encode(errors="backslashreplace").decode(): np.array(rows) for n, rows in series.items()}

    def remark(self) -> str | None:
        """What to know about a finished run. Raises ValueError if it has no result."""
        watches = self._user_context, self._watch, self._files
        return remark_on(self.problem, self._terms, self._space, self._doubt, self._users_objective, *watches)
