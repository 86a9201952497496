"""Answers from a history file what it knows, and records the rest.

The journal of a launch replays one run in order, and restores the objective's state. A history instead looks
each point up, so that a call with another budget or algorithm reuses whichever points it has in common.
"""

import contextlib
import math
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from desp_simd.compiling import Floats
from functions.function import box
from runner.common.return_values import FatalError
from runner.common.run_ids import canonical, digest
from runner.errors import RunnerError, tell
from runner.grid.model import FunctionChoice
from runner.plugins import global_rng
from runner.plugins.data_files import FileWatch
from runner.plugins.data_versions import compare
from runner.plugins.objects.plugin import ObjectPlugin
from runner.plugins.objects.snapshot import freeze
from runner.plugins.plugin import FilePlugin
from runner.run.evaluation import Call, checked, is_batched
from runner.run.history_file import HistoryFile, Subject, most_rows
from runner.run.objective import ParallelEvaluator, spelled
from runner.run.stopping import Ending, StoppedInBatch

_MOST_FINGERPRINTS = 20
_ROUNDING = 1e-12
_DRAWS, _NOISE_RANGES = 3, 10
"""A noisy objective's recorded value may lie this many ranges of its new draws away from them."""


class EarlierFailure(Exception):
    """Stands for the exception that a history has recorded."""


class _CannotRecord(FatalError, RunnerError):
    """No fault of the objective, so `on_error` must not hide it."""


class History:
    """The n-th request for a point gets that point's n-th row, so even a noisy run repeats."""

    def __init__(self, path: Path, function: FunctionChoice, name: str, seed: int) -> None:
        self._function, self._terms, self._is_batched = function, function.terms, is_batched(function)
        bounds = np.column_stack(box(function.bounds, function.dimension)).tolist()
        self._wanted = Subject(name, bounds, self._terms.maximize, self._terms.constrained, seed)
        self._file = HistoryFile(path, self._wanted)
        self._homes = [plugin.home for plugin in function.plugins if not isinstance(plugin, ObjectPlugin)]
        self._watch, self._watching = FileWatch(lambda: ([], 0)), contextlib.ExitStack()
        self._unused: dict[bytes, list[int]] = {}
        """For each point, its rows from earlier calls, the next one last."""
        self._turn = threading.Lock()
        self._asked, self._seconds, self._stamp = 0, 0.0, 0.0
        self._has_begun, self._may_draw, self._has_drawn = False, True, False
        self._fingerprint: str | None = None
        self.seed = seed

    def seconds(self) -> float:
        """The time that the evaluations so far took when they were made. So a time limit repeats too."""
        return self._seconds

    @contextlib.contextmanager
    def opened(self, takes_its_seed: bool) -> Iterator[None]:
        file = self._file
        with file.opened():
            if not len(file):
                file.subject = self._wanted
            self._refuse_another_problem()
            self.seed = file.subject.seed if takes_its_seed else self.seed
            for row in reversed(range(len(file))):
                if row not in file.errors or self._terms.on_error == "worst":
                    self._unused.setdefault(file.point(row), []).append(row)
            self._fingerprint = _fingerprint(self._function)
            try:
                with self._watching:
                    yield
            finally:
                if self._has_begun:  # Its calls may have changed it, as when it counts them.
                    self._vouch_for(_fingerprint(self._function))

    def _refuse_another_problem(self) -> None:
        found, wanted = self._file.subject, self._wanted
        if found.name != wanted.name:
            raise self._refusal(f"is of the objective {found.name!r}, not of {wanted.name!r}")
        if len(found.bounds) != len(wanted.bounds):
            raise self._refusal(f"has {len(found.bounds)} variables, not {len(wanted.bounds)}")
        for at, (theirs, ours) in enumerate(zip(found.bounds, wanted.bounds, strict=True)):
            if theirs != ours:
                raise self._refusal(f"was made with other bounds: x[{at}] had {theirs}, not {ours}")
        if found.maximize != wanted.maximize:
            raise self._refusal(f"was made with maximize={found.maximize}")
        if found.constrained != wanted.constrained:
            raise self._refusal(f"was made with{'out' * wanted.constrained} constraints")

    def _refusal(self, cause: str) -> RunnerError:
        return RunnerError(f"history: {self._file.path} {cause}. It was left as it is; name another file.")

    def _begin(self, evaluate: Call) -> None:
        """Inside the run, where the objective may be called."""
        subject = self._file.subject
        if self._fingerprint not in subject.fingerprints or any(compare(subject.data_files, self._homes)):
            self._check_values(evaluate)
            subject.fingerprints, subject.data_files = [], {}
        self._vouch_for(self._fingerprint)
        subject.seed = self.seed
        self._file.before_saving = lambda: subject.data_files.update(self._watch.versions(self._homes))
        self._file.begin()
        self._has_begun, self._stamp = True, time.perf_counter()

    def _vouch_for(self, fingerprint: str | None) -> None:
        known = self._file.subject.fingerprints
        if fingerprint and fingerprint not in known:
            known[:] = [*known[: _MOST_FINGERPRINTS - 1], fingerprint]

    def _check_values(self, evaluate: Call) -> None:
        """An objective that was edited may well give the same values, as when a crash has been mended."""
        file = self._file
        numbers, starts = file.results.arrays()
        if not len(finite := np.flatnonzero(np.isfinite(scores := numbers[starts[:-1]]))):
            file.clear()  # There is nothing to compare, and nothing worth keeping.
            self._unused.clear()
            return
        calls = 0
        for row in dict.fromkeys([int(finite[0]), int(finite[scores[finite].argmin()])]):
            x, first = np.frombuffer(file.point(row)), int(self._terms.constrained)
            recorded, draws = file.results[row][first:], list[Floats]()
            while len(draws) < _DRAWS and not _agree(recorded, draws):
                given = x[None].copy() if self._is_batched else x.copy()
                with global_rng.GlobalStreams(len(draws)):
                    draws.append(np.ravel(checked(evaluate(given), given, bool(first)))[first:])
                if len(draws) == 2 and np.array_equal(draws[0], draws[1], equal_nan=True):
                    break
            calls += len(draws)
            if not _agree(recorded, draws):
                then, now = (self._in_words(each) for each in (recorded, draws[0]))
                raise self._refusal(
                    f"is of another objective: at x = {spelled(x)} it has {then}, but this one gives {now}"
                )
        tell(
            f"The objective may have changed since {file.path.name} was written. It was evaluated {calls} "
            f"more time{'s' * (calls > 1)} at recorded points and agrees there, so the file's values are "
            "used. If it has changed elsewhere, name another file."
        )

    def _in_words(self, result: Floats) -> str:
        value = float(-result[0] if self._terms.maximize else result[0])
        return repr(value) + f" with the constraints {spelled(result[1:])}" * (len(result) > 1)

    @contextlib.contextmanager
    def answers(
        self, inputs: Sequence[Floats], evaluate: Call, spread: ParallelEvaluator | None
    ) -> Iterator[Call]:
        with self._turn:
            if not self._has_begun:
                if not spread:  # Workers report their own files, and this process would only see Ray's.
                    self._watching.enter_context(self._watch.watching())
                self._begin(evaluate)
            requests = [self._request(x) for x in inputs]
        to_pay = {each.number: each for each in requests if each.unknown is not None}
        waiting, ahead = iter(requests), None

        def arrive(number: int, found: Any) -> None:
            assert spread
            self._file.subject.data_files.update(spread.data_files)
            self._record(to_pay[number], found)

        def pay(request: _Request) -> Any:
            nonlocal ahead
            if not spread:
                return self._evaluated(request, evaluate)
            if not ahead:
                questions = [(number, each.unknown) for number, each in to_pay.items()]
                ahead = stack.enter_context(spread.ahead(questions, arrive))
            return ahead(request.unknown)

        with contextlib.ExitStack() as stack:
            yield lambda _: self._answer(next(waiting), pay)

    def _request(self, x: Floats) -> "_Request":
        keys = [point.tobytes() for point in x] if x.ndim == 2 else [x.tobytes()]
        rows = [unused.pop() if (unused := self._unused.get(key)) else None for key in keys]
        request = _Request(self._asked, x.ndim == 2, keys, rows)
        self._asked += len(keys)
        if None in rows and not any(row in self._file.errors for row in rows):
            request.unknown = x[[row is None for row in rows]] if x.ndim == 2 else x
        return request

    def _answer(self, request: "_Request", pay: Any) -> Floats | float:
        file, rows = self._file, request.rows
        if request.unknown is not None:
            if None in rows and len(file) + rows.count(None) > most_rows(self._function.dimension):
                raise StoppedInBatch(Ending.HISTORY_FULL)
            try:
                found = checked(pay(request), request.unknown, self._terms.constrained)
            except Exception as error:
                self._note_failure(request, error)
                raise
            self._record(request, found)
        elif file.errors and (errors := [file.errors[row] for row in rows if row in file.errors]):
            self._note_failure(request, earlier := EarlierFailure(errors[0]))
            raise earlier
        else:
            self._stamp = time.perf_counter()
        self._spend(request)
        results = [file.results[row] for row in rows]
        if self._terms.constrained:
            return np.array(results) if request.is_batch else results[0]
        return np.concatenate(results) if request.is_batch else float(results[0][0])

    def _evaluated(self, request: "_Request", evaluate: Call) -> Any:
        """Noise from the global generators must not depend on how many calls the file has spared."""
        if not self._may_draw:
            return evaluate(request.unknown)
        seed = np.random.SeedSequence([self.seed, request.number]).generate_state(1, np.uint64)[0]
        with global_rng.GlobalStreams(int(seed)):
            before, returned = global_rng.positions(), evaluate(request.unknown)
            self._has_drawn |= global_rng.positions() != before
        self._may_draw = self._has_drawn
        return returned

    def _note_failure(self, request: "_Request", error: Exception) -> None:
        if len(request.rows) > 1:  # Its points will be asked for again, one at a time.
            for key, row in reversed(list(zip(request.keys, request.rows, strict=True))):
                if row is not None:
                    self._unused[key].append(row)
        elif self._terms.on_error == "worst" and not isinstance(error, FatalError):
            cause = " ".join(traceback.format_exception_only(error)[0].split())[:300]
            self._record(request, [math.nan] * (1 + self._terms.constrained), cause)
            self._spend(request)

    def _record(self, request: "_Request", found: Any, error: str = "") -> None:
        if not (places := [place for place, row in enumerate(request.rows) if row is None]):
            return
        points = b"".join([request.keys[place] for place in places])
        with self._turn:
            first, now = len(self._file), time.perf_counter()
            seconds, self._stamp = (now - self._stamp) / len(places), now
            try:
                self._file.add(points, np.asarray(found, np.float64).tobytes(), len(places), seconds, error)
            except RunnerError as failure:
                raise _CannotRecord(str(failure)) from failure
        for row, place in enumerate(places, first):
            request.rows[place] = row

    def _spend(self, request: "_Request") -> None:
        for row in request.rows:
            self._seconds += self._file.seconds[row]


@dataclass
class _Request:
    """One call of the objective."""

    number: int
    """That of its first point in the run."""
    is_batch: bool
    keys: list[bytes]
    rows: list[Any]
    """For each point, its row in the file, or None while it has none."""
    unknown: Any = None
    """What the objective must still be called with, if anything."""


def _agree(recorded: Floats, draws: list[Floats]) -> bool:
    if not draws or any(len(draw) != len(recorded) for draw in draws):
        return False
    with np.errstate(invalid="ignore"):
        noise = _NOISE_RANGES * np.nan_to_num(np.ptp(draws, axis=0), posinf=0) * (len(draws) == _DRAWS)
    return bool(np.isclose(draws[-1], recorded, rtol=_ROUNDING, atol=noise, equal_nan=True).all())


def _fingerprint(function: FunctionChoice) -> str | None:
    """Of the objective and the constraints, with all values that they use. None if it could miss a change."""
    objects = [plugin.load() for plugin in function.plugins if isinstance(plugin, ObjectPlugin)]
    named = [p.meaning if isinstance(p, FilePlugin) else p.identity for p in function.plugins]
    built_in = function.identity["revision"] if isinstance(function.source, str) else None
    try:
        frozen, _ = freeze([objects, function.arguments, function.terms.args])
    except Exception:  # Pickling calls users' code.
        return None
    return None if frozen.doubt else digest(canonical([frozen.digest, named, built_in]))
