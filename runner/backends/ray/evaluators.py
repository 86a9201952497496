"""A run's evaluations as Ray tasks."""

import collections
import contextlib
import functools
import math
import pickle
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import ray
from ray.exceptions import RayError

from desp_simd.compiling import Floats
from runner.backends.ray.worker_setup import preparation
from runner.common.return_values import FatalError
from runner.run.evaluation import Call
from runner.run.remote_evaluation import EvaluatorFactory, RemoteObjective
from runner.system.installation import code_digest

_WAIT_SECONDS = 0.25
_GRACE_SECONDS = 0.5
_RETRIES = 2
"""After the death of a worker, which may have been its machine's fault."""


def _task_body() -> Callable[[bytes, str, bytes], bytes]:
    prepare = preparation()

    def evaluate(assignment: bytes, code: str, question: bytes) -> bytes:
        import contextlib
        import os

        prepare(code)
        from runner.run.remote_evaluation import evaluate_point

        with (
            open(os.devnull, "w", encoding="utf-8", errors="replace") as null,
            contextlib.redirect_stdout(null),
        ):
            return pickle.dumps(evaluate_point(assignment, *pickle.loads(question)))

    return evaluate


@functools.cache
def _task() -> Any:
    return ray.remote(num_cpus=1, max_retries=_RETRIES)(_task_body())


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """A timeout's exception must not be raised inside Ray, which would end the worker for it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGURG])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Evaluators:
    def __init__(self, most: int, assignment: RemoteObjective) -> None:
        self._most, self._token, self._packed = most, assignment.token, assignment.packed()
        self._cores, self._counted_at = 1, -math.inf
        self.drew_noise = False
        self.data_files: dict[str, str] = {}

    @functools.cached_property
    def _assignment(self) -> Any:
        return ray.put(self._packed)

    @property
    def width(self) -> int:
        if time.monotonic() - self._counted_at > 1:
            with _undisturbed():
                self._cores, self._counted_at = int(ray.cluster_resources().get("CPU", 1)), time.monotonic()
        return max(min(self._most, self._cores), 1)

    @contextlib.contextmanager
    def ahead(
        self, inputs: Iterable[tuple[int, Floats]], on_arrival: Callable[[int, Any], None] | None = None
    ) -> Iterator[Call]:
        waiting, started = collections.deque(inputs), collections.deque[Any]()
        running: dict[Any, int] = {}
        answers: dict[Any, Any] = {}

        def arrive(task: Any) -> None:
            number = running.pop(task)
            try:
                answers[task] = answer = pickle.loads(ray.get(task))
            except RayError as error:
                answers[task] = error  # Raised when its turn comes.
                return
            if on_arrival and answer.value is not None:
                on_arrival(number, answer.value)

        def next_answer(_: Floats) -> Any:
            while not started or started[0] in running:
                with _undisturbed():
                    while waiting and len(running) < self._most:
                        number, x = waiting.popleft()
                        question = pickle.dumps((self._token, number, x))
                        started.append(_task().remote(self._assignment, code_digest(), question))
                        running[started[-1]] = number
                    for task in ray.wait(list(running), timeout=_WAIT_SECONDS)[0]:
                        arrive(task)
            with _undisturbed():  # Dropping the task's reference enters Ray.
                answer = answers.pop(started.popleft())
            if isinstance(answer, RayError):
                cause = getattr(answer, "cause", None) or f"its worker died ({type(answer).__name__})"
                raise FatalError(f"no worker could evaluate this point: {cause}") from answer
            self.drew_noise |= answer.drew_noise
            self.data_files = answer.data_files | self.data_files
            return answer.unpacked()

        try:
            yield next_answer
        finally:
            with _undisturbed():
                # Ray aborts a process that cancels a task just as it ends, which quick ones are likely to.
                _, slow = ray.wait(list(running), num_returns=len(running), timeout=_GRACE_SECONDS)
                for task in slow:
                    ray.cancel(task, force=True)


def helpers(most: int) -> EvaluatorFactory | None:
    return functools.partial(Evaluators, most) if most else None
