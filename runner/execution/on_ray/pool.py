"""Batches as Ray tasks, which stream their messages back."""

import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import NodeDiedError, ObjectLostError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from runner.errors import RunnerError
from runner.execution.messages import Batch, Ended, Message
from runner.installation import code_digest

_POLL_SECONDS = 0.1
_SPARE_TASKS = 64
"""The autoscaler sees only waiting tasks. Unlike a request for resources, they die with the driver."""


def _task_body() -> Callable[[bytes, str], Iterator[Any]]:
    """A closure, so that Ray sends the code itself: it must run where our package is missing or shadowed."""

    def run_batch(batch: bytes, code: str) -> Iterator[Any]:
        import os
        import platform
        import signal
        import sys

        yield ray.get_runtime_context().get_node_id()
        # Ray's handler raises SystemExit, which would pass for a failure of the run.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        # Ray puts the driver's folder first, where a user's functions.py would hide ours.
        names = ("algorithms", "functions", "runner")
        sys.path.sort(
            key=lambda folder: (
                not os.path.isdir(os.path.join(folder, "desp_simd"))
                and any(os.path.exists(os.path.join(folder, n + end)) for n in names for end in ("", ".py"))
            )
        )
        try:
            from runner import installation

            found = installation.code_digest()
        except ImportError:
            found = "none"
        if found != code:
            raise ImportError(
                f"{platform.node()} has other desp-runner code ({found}) than the driver ({code})"
            )
        from runner.execution.worker import work

        with open(os.devnull, "w") as sys.stdout:  # Users' prints would fill the node's disk with logs.
            for messages in work(pickle.loads(batch)):
                yield pickle.dumps(messages)
        sys.stdout = sys.__stdout__

    return run_batch


@dataclass
class _Task:
    number: int
    node: str | None = None
    crash: str | None = None
    """Set while we find out whether its node died with it."""


class RayPool:
    def __init__(self, most_workers: int | None, is_local: bool) -> None:
        self._most, self._is_local = most_workers, is_local
        self._run_batch = ray.remote(num_cpus=1, max_retries=0)(_task_body())
        self._ping = ray.remote(num_cpus=0, max_retries=0)(lambda: None)
        self._tasks: dict[Any, _Task] = {}
        self._cores, self._counted_at = 0, -float("inf")

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted_at > 1:
            self._cores, self._counted_at = int(ray.cluster_resources().get("CPU", 0)), time.monotonic()
        return min(self._cores, self._most or self._cores)

    @property
    def window(self) -> int:
        return self._most or self.workers + max(self.workers, _SPARE_TASKS)

    def submit(self, number: int, batch: Batch) -> None:
        self._tasks[self._run_batch.remote(pickle.dumps(batch), code_digest())] = _Task(number)

    def poll(self) -> list[tuple[int, Message]]:
        handles = list(self._tasks)
        ready, _ = ray.wait(handles, timeout=_POLL_SECONDS)
        if ready and len(handles) > 1:
            ready, _ = ray.wait(handles, num_returns=len(handles), timeout=0)
        news = []
        for handle in ready:
            task = self._tasks[handle]
            messages = self._hear_ping(handle, task) if task.crash else self._hear(handle, task)
            if messages and isinstance(messages[-1], Ended):
                del self._tasks[handle]
            news += [(task.number, message) for message in messages]
        return news

    def _hear(self, stream: Any, task: _Task) -> list[Message]:
        try:
            item = ray.get(next(stream))
        except StopIteration:
            return [Ended()]
        except (NodeDiedError, ObjectLostError):
            ray.cancel(stream, force=True)
            return [Ended()]
        except RayError as error:
            if isinstance(error, RayTaskError) and isinstance(error.cause, Exception):
                raise RunnerError(f"a worker cannot run this launch: {error.cause}") from error
            return self._suspect(stream, task, error)
        if task.node is None:
            task.node = item
            return []
        messages: list[Message] = pickle.loads(item)
        return messages

    def _suspect(self, stream: Any, task: _Task, error: RayError) -> list[Message]:
        is_memory = isinstance(error, ray.exceptions.OutOfMemoryError)
        crash = "the machine ran out of memory" if is_memory else "a crash, os._exit, or a kill from outside"
        if self._is_local or task.node is None:
            return [Ended(crash)]
        # Ray notices a dead worker at once, but a dead node only later. So ask the node.
        there = NodeAffinitySchedulingStrategy(task.node, soft=False)
        task.crash = crash
        self._tasks[self._ping.options(scheduling_strategy=there).remote()] = self._tasks.pop(stream)
        return []

    def _hear_ping(self, ping: Any, task: _Task) -> list[Message]:
        try:
            ray.get(ping)
        except RayError:
            return [Ended()]
        return [Ended(task.crash)]

    def cancel(self, number: int) -> None:
        for handle in [handle for handle, task in self._tasks.items() if task.number == number]:
            ray.cancel(handle, force=True)
            del self._tasks[handle]

    def close(self) -> None:
        for task in list(self._tasks.values()):
            self.cancel(task.number)
