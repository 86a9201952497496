"""Batches as Ray tasks, which stream their messages back."""

import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import NodeDiedError, ObjectLostError, OutOfMemoryError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from runner.errors import RunnerError
from runner.execution.messages import Batch, Ended, Message
from runner.installation import code_digest

_POLL_SECONDS = 0.1
_SPARE_TASKS = 64
"""The autoscaler sees only waiting tasks. Unlike a request for resources, they die with the driver."""


def _task_body(name: str) -> Callable[[bytes, str], Iterator[Any]]:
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

    run_batch.__name__ = run_batch.__qualname__ = name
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
        self._ping = ray.remote(num_cpus=0, max_retries=0)(lambda: None)
        self._tasks: dict[Any, _Task] = {}
        self._news: list[tuple[int, Message]] = []
        self._cores, self._counted_at = 0, -float("inf")
        self._dead_nodes: set[str] = set()
        self._run_batch = self._new_queue()

    def _new_queue(self) -> Any:
        """Ray queues tasks by their function's name."""
        return ray.remote(num_cpus=1, max_retries=0)(_task_body(f"run_batch_{len(self._dead_nodes)}"))

    def _count_nodes(self) -> None:
        if time.monotonic() - self._counted_at < 1:
            return
        nodes, self._counted_at = ray.nodes(), time.monotonic()
        self._cores = int(sum(node["Resources"].get("CPU", 0) for node in nodes if node["Alive"]))
        if dead := {node["NodeID"] for node in nodes if not node["Alive"]} - self._dead_nodes:
            # For minutes after it declares a silent node dead, Ray still waits for it to answer: for the
            # tasks that ran there, and for the workers that it had asked of it on behalf of a queue.
            self._dead_nodes |= dead
            self._run_batch = self._new_queue()
            for handle in [handle for handle, task in self._tasks.items() if task.node in {None, *dead}]:
                self._end(handle)

    @property
    def workers(self) -> int:
        self._count_nodes()
        return min(self._cores, self._most or self._cores)

    @property
    def window(self) -> int:
        return self._most or self.workers + max(self.workers, _SPARE_TASKS)

    def submit(self, number: int, batch: Batch) -> None:
        self._tasks[self._run_batch.remote(pickle.dumps(batch), code_digest())] = _Task(number)

    def poll(self) -> list[tuple[int, Message]]:
        self._count_nodes()
        handles = list(self._tasks)
        ready, _ = ray.wait(handles, timeout=_POLL_SECONDS)
        if ready and len(handles) > 1:
            ready, _ = ray.wait(handles, num_returns=len(handles), timeout=0)
        for handle in ready:
            (self._hear_ping if self._tasks[handle].crash else self._hear)(handle)
        news, self._news = self._news, []
        return news

    def _hear(self, stream: Any) -> None:
        task = self._tasks[stream]
        try:
            item = ray.get(next(stream))
        except StopIteration:
            self._news.append((self._tasks.pop(stream).number, Ended()))
        except (NodeDiedError, ObjectLostError):
            self._end(stream)
        except OutOfMemoryError:
            self._suspect(stream, "the machine ran out of memory")
        except RayError as error:
            if isinstance(error, RayTaskError) and isinstance(error.cause, Exception):
                raise RunnerError(f"a worker cannot run this launch: {error.cause}") from error
            self._suspect(stream, "a crash, os._exit, or a kill from outside")
        else:
            if task.node is None:
                task.node = item
            else:
                self._news += [(task.number, message) for message in pickle.loads(item)]

    def _end(self, handle: Any, crash: str | None = None) -> None:
        ray.cancel(handle, force=True)
        self._news.append((self._tasks.pop(handle).number, Ended(crash)))

    def _suspect(self, stream: Any, crash: str) -> None:
        """Ray notices a dead worker at once, but a dead node only later. So ask the node."""
        task = self._tasks[stream]
        if self._is_local or task.node is None:
            self._end(stream, crash)
            return
        ray.cancel(stream, force=True)
        there, task.crash = NodeAffinitySchedulingStrategy(task.node, soft=False), crash
        self._tasks[self._ping.options(scheduling_strategy=there).remote()] = self._tasks.pop(stream)

    def _hear_ping(self, ping: Any) -> None:
        try:
            ray.get(ping)
        except RayError:
            self._end(ping)
        else:
            self._end(ping, self._tasks[ping].crash)

    def kill(self, number: int) -> None:
        for handle, task in list(self._tasks.items()):
            if task.number == number and not task.crash:
                self._suspect(handle, "killed")

    def close(self) -> None:
        for handle in list(self._tasks):
            self._end(handle)
