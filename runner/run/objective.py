"""A user's objective, or any real problem, made to look like a built-in."""

import contextlib
import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from desp_simd.compiling import Floats
from runner.common.return_values import TRANSPOSE, FatalError, one_value
from runner.grid.model import FunctionChoice
from runner.plugins.objects.snapshot import pickle_with_copies
from runner.plugins.objects.unpickler import thaw
from runner.run.evaluation import Call, checked, is_batched, loose_equalities
from runner.run.evaluation_journal import Journal
from runner.run.layout_probe import Generators, takes_rows
from runner.run.search_space import SearchSpace
from runner.run.stopping import StoppedInBatch

_MOST_SHOWN = 200
_HALVED = (
    "the objective draws random numbers and cannot take an empty batch, so its first batch was halved to "
    "check that it takes points as rows, and the result may differ from that of an earlier release with the "
    "same run id"
)


class ObjectiveFailed(BaseException):
    """Carries the objective's exception past an outside optimiser's `except Exception`."""


class ParallelEvaluator(Protocol):
    """Other processes that evaluate."""

    drew_noise: bool
    data_files: dict[str, str]

    @property
    def width(self) -> int: ...

    def ahead(
        self, inputs: Iterable[tuple[int, Floats]], on_arrival: Callable[[int, Any], None] | None = None
    ) -> contextlib.AbstractContextManager[Call]:
        """Starts them all. Each call then returns, or raises, what the next one did.

        Each input comes with a number that seeds its noise. `on_arrival` gets that number and the value as
        soon as there is one, even before its turn.
        """


class Answerer(Protocol):
    """It stands before the objective and sees whole batches: a history file, or the caller of `tell`."""

    def answers(
        self, inputs: Sequence[Floats], evaluate: Call, spread: ParallelEvaluator | None
    ) -> contextlib.AbstractContextManager[Call]:
        """Each call then returns, or raises, what `evaluate` would for the next of the inputs."""


@dataclass
class ObjectiveState:
    """What a run's objective must still know after a checkpoint."""

    failures: int = 0
    first_failure: str = ""
    spread_calls: int = 0
    has_begun: bool = False
    """A vectorized call has succeeded whose shape shows that the user's code takes points as rows."""
    halved_with_noise: bool = False


class UserObjective:
    """Hands out the user's points, as copies, and checks what comes back."""

    def __init__(
        self, call: Call, function: FunctionChoice, space: SearchSpace, target: float | None
    ) -> None:
        self._call, self._space, self._terms, self._is_batched = (
            call,
            space,
            function.terms,
            is_batched(function),
        )
        self._dimension, self._is_users = function.dimension, not isinstance(function.source, str)
        self._optimum, self._target = function.least_score or 0.0, target
        self.ledger = ObjectiveState()
        self.spread: ParallelEvaluator | None = None
        self.journal: Journal | None = None
        self.answerer: Answerer | None = None
        self.check_time: Callable[[], None] | None = None
        """Called between the points of a batch. It raises to end the run."""
        self._is_a_copy = any(plugin.loads_a_copy for plugin in function.plugins)
        self.is_evaluating = False
        self.error: BaseException | None = None
        """The first exception. It ends the run even if the algorithm swallows it."""
        self.failed_at: str | None = None
        """Where that was raised."""
        self.under_way: list[float] = []
        """The values so far of a batch that goes point by point."""
        self.cut_short: tuple[Floats, Floats] | None = None
        """The points and values of a batch, as far as it got before that."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(("spread", "journal", "answerer", "check_time"))

    def __call__(self, Z: Floats, details: list[Floats] | None = None) -> Floats:
        """On a constrained problem, `details` gets a row for each point: its value, then its constraints."""
        if self.error is None:
            self.is_evaluating, details = True, [] if details is None else details
            try:
                return self._all_at_once(Z, details) if self._is_batched else self._one_by_one(Z, details)
            except BaseException as error:
                self.error = self.error or error
            finally:
                self.is_evaluating = False
        raise ObjectiveFailed

    def _calls(self, inputs: Any) -> contextlib.AbstractContextManager[Call]:
        if self.answerer:
            return self.answerer.answers(inputs, self._call, self.spread)
        if not (self.spread or self.journal):
            return contextlib.nullcontext(self._call)
        return self._calls_in_order(inputs)

    @contextlib.contextmanager
    def _calls_in_order(self, inputs: Any) -> Iterator[Call]:
        """The journal answers what it knows, and other processes start on the rest when that is reached."""
        first, position = self.ledger.spread_calls, -1
        self.ledger.spread_calls += len(inputs) * bool(self.spread)
        ahead: Call | None = None

        def evaluate(x: Floats) -> Floats | float:
            nonlocal ahead
            if self.spread and not ahead:
                ahead = stack.enter_context(self.spread.ahead(enumerate(inputs[position:], first + position)))
            return checked((ahead or self._call)(x), x, self._terms.constrained)

        def call(x: Floats) -> Floats | float:
            nonlocal position
            position += 1
            return (
                self.journal.answer(x, evaluate, self._saved, self._restore) if self.journal else evaluate(x)
            )

        with contextlib.ExitStack() as stack:
            yield call

    def _saved(self) -> tuple[bytes | None, str]:
        return pickle_with_copies(self._call) if self._is_a_copy else None, self.ledger.first_failure

    def _restore(self, saved: tuple[bytes | None, str]) -> None:
        call, self.ledger.first_failure = saved
        self._call = thaw(call) if call else self._call

    def _all_at_once(self, Z: Floats, details: list[Floats]) -> Floats:
        parts = np.array_split(Z, min(len(Z), self.spread.width)) if self.spread else [Z]
        if not self._is_users or self.ledger.has_begun:
            return self._in_parts(Z, parts, details)
        if self._terms.constrained:  # Alone, so that as many constraints as points cannot hide the layout.
            parts = [part for part in (parts[0][:1], parts[0][1:], *parts[1:]) if len(part)]
        are_square = [len(part) == self._dimension > 1 for part in parts]
        # A part of another size shows the layout, unless its failure is forgiven.
        is_in_doubt = any(are_square) if self._terms.on_error == "worst" else all(are_square)
        return self._in_square_parts(Z, parts, details) if is_in_doubt else self._in_parts(Z, parts, details)

    def _in_square_parts(self, Z: Floats, parts: list[Floats], details: list[Floats]) -> Floats:
        """With as many points as variables, a transposed result has the right shape.

        Halving a batch would show that, but it changes the noise of an objective that draws once in a call.
        So it is done only if an empty batch shows nothing.
        """
        generators = Generators(self._call)
        if takes_rows(self._call, self._dimension, generators):
            return self._in_parts(Z, parts, details)
        halves = [half for part in parts for half in np.array_split(part, 1 + (len(part) == self._dimension))]
        values = self._in_parts(Z, halves, details)
        self.ledger.halved_with_noise |= generators.have_moved()
        return values

    def _in_parts(self, Z: Floats, parts: list[Floats], details: list[Floats]) -> Floats:
        found: list[Floats] = []
        with self._calls(inputs := [self._space.points(part) for part in parts]) as call:
            for part, X in zip(parts, inputs, strict=True):
                try:
                    found.append(self._values_of(part, X, call, details))
                except BaseException as error:
                    values = np.concatenate([np.empty(0), *found])
                    self._note_end(error, part, Z[: len(values)], values)
                    raise
        return found[0] if len(found) == 1 else np.concatenate(found)

    def _values_of(self, Z: Floats, X: Floats, call: Call, details: list[Floats]) -> Floats:
        try:
            returned = call(X)
        except Exception as error:
            if self._may_be_transposed(error):
                error.add_note(f"It was given an array of shape {X.shape}. {TRANSPOSE}.")
            if not self._forgives(error):
                raise
            if len(Z) == 1:
                return self._scores([self._count_failure(error, Z)], details)
        else:
            if self.error:
                raise self.error
            values = self._scores(checked(returned, X, self._terms.constrained), details)
            self.ledger.has_begun |= len(X) == 1 or not self._terms.constrained
            return values
        return self._in_parts(Z, list(Z[:, None]), details)  # To find the points that fail.

    def _scores(self, found: Any, details: list[Floats]) -> Floats:
        if not self._terms.constrained:
            return np.asarray(found)
        details.extend((rows := np.asarray(found))[:, 1:])
        return rows[:, 0].copy()

    def _one_by_one(self, Z: Floats, details: list[Floats]) -> Floats:
        values = self.under_way = []
        with self._calls(X := self._space.points(Z)) as call:
            for n, x in enumerate(X):
                try:
                    if n and self.check_time:
                        self.check_time()
                    try:
                        value: Any = call(x)
                    except Exception as error:
                        if not self._forgives(error):
                            raise
                        value = self._count_failure(error, Z[n : n + 1])
                    if self.error:  # It was stopped meanwhile, so this value may be from half the work.
                        raise self.error
                    if self._terms.constrained:
                        details.append(value[1:])
                        value = float(value[0])
                    values.append(value := value if isinstance(value, float) else one_value(value))
                except BaseException as error:
                    self._note_end(error, Z[n : n + 1], Z[:n], np.array(values[:n]))
                    raise
                if self._target is not None and -np.inf < value - self._optimum <= self._target:
                    break  # The run ends here, and a call may be dear.
        self.under_way = []
        return np.array(values)

    def _may_be_transposed(self, error: Exception) -> bool:
        is_about_shape = isinstance(error, IndexError | ValueError) and not isinstance(error, FatalError)
        return is_about_shape and self._is_users and not self.ledger.has_begun

    def doubts(self) -> list[str]:
        return [*loose_equalities(self._call), *[_HALVED] * self.ledger.halved_with_noise]

    def _forgives(self, error: Exception) -> bool:
        return self._terms.on_error == "worst" and not self.error and not isinstance(error, FatalError)

    def _count_failure(self, error: Exception, Z: Floats) -> Any:
        """Returns what an evaluation would, for the worst point there can be."""
        self.ledger.failures += 1
        if not self.ledger.first_failure:
            cause = " ".join(traceback.format_exception_only(error)[0].split())[:300]
            hint = f" ({TRANSPOSE})" * (self._is_batched and self._may_be_transposed(error))
            self.ledger.first_failure = f"{cause}, {self._place(Z, error)}{hint}"
        return np.full(2, math.inf) if self._terms.constrained else math.inf

    def _note_end(self, error: BaseException, at: Floats, done: Floats, values: Floats) -> None:
        self.cut_short, self.under_way = (done, values), []
        if not isinstance(error, KeyboardInterrupt | StoppedInBatch):
            self.failed_at = self.failed_at or self._place(at, error)

    def _place(self, Z: Floats, error: BaseException) -> str:
        if len(Z) > 1:
            can_tell = not isinstance(error, FatalError)
            return (
                f"at a batch of {len(Z):,} points" + "; `on_error: worst` would find out at which" * can_tell
            )
        return f"at x = {spelled(self._space.points(Z)[0])}"


def spelled(x: Floats) -> str:
    """With every digit, so that it can be pasted."""
    return f"[{', '.join(map(repr, x[:_MOST_SHOWN].tolist()))}{', ...' * (len(x) > _MOST_SHOWN)}]"
