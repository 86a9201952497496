"""Batches as Ray tasks, which stream their messages back."""

import collections
import math
import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import ray
from ray.exceptions import (
    LocalRayletDiedError,
    NodeDiedError,
    ObjectLostError,
    OutOfMemoryError,
    RayError,
    RayTaskError,
)
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from runner.backends.ray.nodes import Nodes
from runner.backends.ray.worker_setup import preparation
from runner.errors import RunnerError
from runner.scheduler.messages import Batch, Crash, Ended, Message
from runner.system.installation import code_digest

_POLL_SECONDS = 0.1
_SPARE_TASKS = 64
"""The autoscaler sees only waiting tasks. Unlike a request for resources, they die with the driver."""
_STALL_SECONDS = 10.0
_SIGNAL_SECONDS = 3.0
"""If Ray has died because its job is ending, our own SIGTERM is on its way."""
_SHARED_BYTES = 20_000
"""A function's data of this size goes to each node once, through Ray's object store, not with each batch."""
_POLL_BYTES = 64_000_000
"""Workers that start together send their checkpoints together. The rest wait in Ray for the next poll."""


def _task_body(name: str) -> Callable[..., Iterator[Any]]:
    prepare = preparation()

    def run_batch(batch: bytes, code: str, **data: bytes) -> Iterator[Any]:
        import os
        import sys

        yield ray.get_runtime_context().get_node_id()
        prepare(code)
        from runner.backends.ray.evaluators import helpers
        from runner.scheduler.worker import work

        # Users' prints would fill the node's disk with logs.
        with open(os.devnull, "w", encoding="utf-8", errors="replace") as sys.stdout:
            unpacked = pickle.loads(batch)
            unpacked.data.update({key: pickle.loads(packed) for key, packed in data.items()})
            for messages in work(unpacked, helpers(unpacked.helpers)):
                yield pickle.dumps(messages)
        sys.stdout = sys.__stdout__

    run_batch.__name__ = run_batch.__qualname__ = name
    return run_batch


@dataclass
class _Task:
    number: int
    cores: float = 1.0
    """What its share of a machine comes to."""
    batch: Batch | None = None
    """Kept while it waits for more than a core."""
    node: str | None = None
    crowd: int = 1
    crash: Crash | None = None
    """Set while we find out whether its node died with it."""


class RayPool:
    def __init__(
        self, most_workers: int | None, is_local: bool, watch: Callable[[], None] | None = None
    ) -> None:
        """`watch` is called every second, to say or raise why workers do not come."""
        self._most, self._is_local, self._watch = most_workers, is_local, watch
        self._ping = ray.remote(num_cpus=0, max_retries=0)(lambda: None)
        self._tasks: dict[Any, _Task] = {}
        self._running = collections.defaultdict[str | None, dict[int, _Task]](dict)
        """By node and number."""
        self._kept_free = 0.0
        """The cores that tasks take beyond one each."""
        self._news: list[tuple[int, Message]] = []
        self._news_bytes = 0
        self._data: dict[str, Any] = {}
        """By the function's key: pickled, or a reference to that."""
        self._machines, self._counted_at = Nodes([]), -float("inf")
        self._busy_at = time.monotonic()
        self._dead_nodes: set[str] = set()
        self._ray_died_at = math.inf
        self._run_batch = self._new_queue()

    def _new_queue(self) -> Any:
        """Ray queues tasks by their function's name."""
        return ray.remote(num_cpus=1, max_retries=0)(_task_body(f"run_batch_{len(self._dead_nodes)}"))

    def _count_nodes(self) -> None:
        if time.monotonic() - self._counted_at < 1:
            return
        if self._watch:
            self._watch()
        nodes, self._counted_at = ray.nodes(), time.monotonic()
        self._machines = Nodes(nodes)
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
        cores, out = self._machines.cores, len(self._tasks)
        if cores and out:
            cores = max(round(cores * out / (out + self._kept_free)), 1)
        return min(cores, self._most or cores)

    @property
    def window(self) -> int:
        """Less the cores kept free: Ray would fill them with small tasks, and never start a large one."""
        self._count_nodes()
        cores, kept_free = self._machines.cores, math.ceil(round(self._kept_free, 3))
        if self._most:
            return min(self._most, max(cores, self._most) - kept_free)
        return cores + max(cores, _SPARE_TASKS) - kept_free

    def submit(self, number: int, batch: Batch) -> None:
        task, queue = _Task(number), self._run_batch
        if batch.share:
            task.cores, memory = self._machines.portion(batch.share)
            task.batch, queue = batch, queue.options(num_cpus=int(task.cores), memory=memory)
            self._kept_free += task.cores - 1
        self._tasks[self._send(queue, batch)] = task

    def _send(self, queue: Any, batch: Batch) -> Any:
        for key in batch.data.keys() - self._data.keys():
            packed = pickle.dumps(batch.data[key])
            self._data[key] = ray.put(packed) if len(packed) >= _SHARED_BYTES else packed
        data = {key: self._data[key] for key in batch.data}
        return queue.remote(pickle.dumps(replace(batch, data={})), code_digest(), **data)

    def _end_a_stall(self) -> None:
        """Others may hold part of every machine for good. While nothing of ours runs, one core is as good."""
        if any(self._running.values()) or not self._tasks:
            self._busy_at = time.monotonic()
        elif time.monotonic() - self._busy_at > _STALL_SECONDS:
            self._busy_at = time.monotonic()
            if all(task.batch for task in self._tasks.values()):
                handle = next(iter(self._tasks))
                ray.cancel(handle, force=True)
                task = self._tasks.pop(handle)
                assert task.batch
                self._tasks[self._send(self._run_batch, task.batch)] = task
                task.batch = None

    def poll(self) -> list[tuple[int, Message]]:
        if time.monotonic() - self._ray_died_at > _SIGNAL_SECONDS:
            raise RunnerError(
                "Ray has died on this machine. "
                "The finished runs are stored, and the same command goes on from there."
            )
        self._count_nodes()
        self._end_a_stall()
        handles = list(self._tasks)
        ready, _ = ray.wait(handles, timeout=_POLL_SECONDS)
        if ready and len(handles) > 1:
            ready, _ = ray.wait(handles, num_returns=len(handles), timeout=0)
        for handle in ready:
            (self._hear_ping if self._tasks[handle].crash else self._hear)(handle)
            if self._news_bytes > _POLL_BYTES:
                break
        news, self._news, self._news_bytes = self._news, [], 0
        return news

    def _hear(self, stream: Any) -> None:
        task = self._tasks[stream]
        try:
            item = ray.get(next(stream))
        except StopIteration:
            self._forget(stream)
        except (NodeDiedError, ObjectLostError):
            self._end(stream)
        except LocalRayletDiedError:  # No task can start any more, and no run is to blame.
            self._ray_died_at = min(self._ray_died_at, time.monotonic())
            self._end(stream)
        except OutOfMemoryError as error:
            # It may come before the task has said where it is, but then Ray's text does.
            node = task.node or self._machines.named_in(str(error))
            self._end(stream, self._crash(task, node, "Ray ended its worker", out_of_memory=True))
        except RayError as error:
            if isinstance(error, RayTaskError) and isinstance(error.cause, Exception):
                raise RunnerError(f"a worker cannot run this launch: {error.cause}") from error
            self._suspect(stream, "a crash, os._exit, or a kill from outside, as for lack of memory")
        else:
            if task.node is None:
                self._start(task, item)
            else:
                self._news += [(task.number, message) for message in pickle.loads(item)]
                self._news_bytes += len(item)

    def _start(self, task: _Task, node: str) -> None:
        task.node, task.batch = node, None
        there = self._running[node]
        there[task.number] = task
        for each in there.values():
            each.crowd = max(each.crowd, len(there))

    def _forget(self, handle: Any, crash: Crash | None = None) -> None:
        task = self._tasks.pop(handle)
        self._running[task.node].pop(task.number, None)
        self._kept_free -= task.cores - 1
        self._news.append((task.number, Ended(crash)))

    def _end(self, handle: Any, crash: Crash | None = None) -> None:
        # Never a ping. Its answer comes a moment before Ray has closed the task, and to cancel a task in
        # that moment aborts the driver.
        if not self._tasks[handle].crash:
            ray.cancel(handle, force=True)
        self._forget(handle, crash)

    def _crash(self, task: _Task, node: str | None, cause: str, out_of_memory: bool = False) -> Crash:
        cores, size = self._machines.describe(node)
        # Neighbours of a task that never spoke may not have either, so take its machine to be full.
        crowd = task.crowd if task.node else max(int(cores / task.cores), len(self._running[node]) + 1)
        # The start of a task can be heard before the end of the last on its core.
        return Crash(cause, out_of_memory, min(crowd, cores), size)

    def _suspect(self, stream: Any, cause: str) -> None:
        """Ray notices a dead worker at once, but a dead node only later. So ask the node."""
        task = self._tasks[stream]
        crash = self._crash(task, task.node, cause)
        if self._is_local or task.node is None:
            self._end(stream, crash)
            return
        ray.cancel(stream, force=True)
        there, task.crash = NodeAffinitySchedulingStrategy(task.node, soft=False), crash
        self._tasks[self._ping.options(scheduling_strategy=there).remote()] = self._tasks.pop(stream)

    def _hear_ping(self, ping: Any) -> None:
        try:
            ray.get(ping)
        except RayError as error:
            self._end(ping, self._tasks[ping].crash if isinstance(error, OutOfMemoryError) else None)
        else:
            self._end(ping, self._tasks[ping].crash)

    def kill(self, number: int) -> None:
        for handle, task in list(self._tasks.items()):
            if task.number == number and not task.crash:
                self._suspect(handle, "killed")

    def close(self) -> None:
        for handle in list(self._tasks):
            self._end(handle)
