"""Evaluates points for a run that goes on in another process."""

import pickle
import secrets
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from desp_simd.compiling import Floats
from runner.common.return_values import FatalError
from runner.errors import RunnerError
from runner.grid.model import FunctionChoice
from runner.plugins.data_files import FileWatch
from runner.plugins.data_versions import Versions
from runner.plugins.global_rng import GlobalStreams, positions
from runner.plugins.objects.plugin import ObjectPlugin
from runner.plugins.plugin import Plugin
from runner.plugins.snapshot import PluginSettings
from runner.run.child_processes import CHILD_PROCESSES, discard
from runner.run.evaluation import checked, evaluation
from runner.run.objective import ParallelEvaluator
from runner.run.setup import batch_of, imports_for
from runner.run.user_context import UserContext


@dataclass(frozen=True)
class RemoteObjective:
    function: FunctionChoice
    data: Any
    seed: int
    """With a point's number, it seeds the global generators: noise must not depend on who evaluates."""
    token: str = field(default_factory=secrets.token_hex)

    def packed(self) -> bytes:
        """Raises RunnerError if some of it cannot leave this process."""
        portable = replace(self, function=_with_copies(self.function))
        try:
            return bytes(cloudpickle.dumps(portable))
        except Exception as error:  # Pickling calls users' code.
            raise RunnerError(f"the objective's arguments cannot go to a worker: {error}") from error


EvaluatorFactory = Callable[[RemoteObjective], ParallelEvaluator]


def _with_copies(function: FunctionChoice) -> FunctionChoice:
    """`minimize` holds the caller's very objects."""
    here = [p for p in function.plugins if isinstance(p, ObjectPlugin) and not p.loads_a_copy]
    if not here:
        return function
    copies = ObjectPlugin.copied_together([plugin.load() for plugin in here], PluginSettings(Path.cwd()))
    if not copies[0].loads_a_copy:
        raise RunnerError(
            f"{' or '.join(plugin.name for plugin in here)} cannot go to a worker: {copies[0].doubt}. "
            "Make that part inside the function, or use one worker."
        )
    copy_of: dict[Plugin, Plugin] = dict(zip(here, copies, strict=True))
    constraints = tuple(
        replace(c, plugin=copy_of.get(c.plugin, c.plugin)) for c in function.terms.constraints
    )
    source = function.source if isinstance(function.source, str) else copy_of.get(function.source)
    terms = replace(function.terms, constraints=constraints)
    return replace(function, source=source or function.source, terms=terms)


class _Evaluator:
    def __init__(self, assignment: RemoteObjective) -> None:
        self.assignment, function = assignment, assignment.function
        with CHILD_PROCESSES.importing():
            self._call = evaluation(function, batch_of(function, assignment.data))
        self._imports = imports_for(function.plugins)
        self._homes = [plugin.home for plugin in function.plugins]

    def serves(self, token: str) -> bool:
        """A run that this process has done meanwhile may have dropped the modules."""
        return token == self.assignment.token and self._imports == imports_for(
            self.assignment.function.plugins
        )

    def answer(self, number: int, x: Floats) -> "RemoteResult":
        files = FileWatch(lambda: (self._homes, 0))
        with files.watching():
            answer = self._evaluated(number, x)
        files.remember()
        return replace(answer, data_files=files.versions(self._homes))

    def _evaluated(self, number: int, x: Floats) -> "RemoteResult":
        seed = int(np.random.SeedSequence([self.assignment.seed, number]).generate_state(1, np.uint64)[0])
        user_context = UserContext([], self._imports, GlobalStreams(seed))
        try:
            with CHILD_PROCESSES.watching(), user_context.active():
                try:
                    before, returned = positions(), self._call(x)
                    value = checked(returned, x, self.assignment.function.terms.constrained)
                    return RemoteResult(value, drew_noise=positions() != before)
                except BaseException as error:
                    return RemoteResult.of_failure(error)
        finally:
            user_context.close()


@dataclass(frozen=True)
class RemoteResult:
    value: Floats | float | None
    error: bytes = b""
    """Pickled apart, since its class may be known only among the user's modules."""
    summary: str = ""
    frames: str = ""
    is_forgivable: bool = True
    drew_noise: bool = False
    data_files: Versions = field(default_factory=dict)

    @classmethod
    def of_failure(cls, error: BaseException) -> "RemoteResult":
        try:
            pickled = cloudpickle.dumps(error)
            if pickle.loads(pickled).args != error.args:  # As when its __init__ builds the message.
                pickled = b""
        except Exception:
            pickled = b""
        summary = "".join(traceback.format_exception_only(error)).strip()
        frames = "".join(traceback.format_tb(error.__traceback__)[1:]).rstrip()
        is_forgivable = isinstance(error, Exception) and not isinstance(error, FatalError)
        return cls(None, pickled, summary, frames, is_forgivable)

    def unpacked(self) -> Floats | float:
        """Raises what the objective did."""
        if self.value is not None:
            return self.value
        try:
            error = pickle.loads(self.error)
        except Exception:
            error = (RuntimeError if self.is_forgivable else FatalError)(self.summary)
        error.__cause__ = _OnAWorker(f"\n{self.frames}\n{self.summary}")
        raise error


class _OnAWorker(Exception):
    """Shows the frames of another process."""


_assistant: list[_Evaluator] = []


def evaluate_point(packed: bytes, token: str, number: int, x: Floats) -> RemoteResult:
    """The objective stays loaded until a point of another run comes."""
    if not (_assistant and _assistant[0].serves(token)):
        if _assistant:
            plugins = _assistant.pop().assignment.function.plugins
            if CHILD_PROCESSES.are_left(interrupted=False):
                discard(plugins)
        _assistant.append(_Evaluator(pickle.loads(packed)))
    return _assistant[0].answer(number, x)
