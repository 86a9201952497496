"""The optimisers in nevergrad's registry."""

import contextlib
import math
import queue
import threading
from collections.abc import Iterator
from typing import Any

import cma
import nevergrad as ng
import numpy as np
from nevergrad.optimization import metamodel, recaster

from algorithms.adapters.library import Options
from algorithms.adapters.task import Task

REVISION = 1


def methods() -> list[str]:
    return list(ng.optimizers.registry)


def option_names(method: str) -> set[str]:
    """Only the members of a family have options."""
    kind = ng.optimizers.registry[method]
    return set(kind.config()) if isinstance(kind, ng.optimizers.base.ConfiguredOptimizer) else set()


def corrections(method: str, options: Options, has_integers: bool, is_constrained: bool) -> list[str]:
    return ["threads in turn"] * (method in ("MultiDS", "DS14"))


def attempt(task: Task, method: str, options: Options) -> None:
    kind: Any = ng.optimizers.registry[method]
    if options:
        kind = type(kind)(**kind.config() | options)
    space = ng.p.Array(init=task.starting_point())
    space.set_mutation(sigma=(task.upper - task.lower) / 6)  # Its own choice for a box.
    space.set_bounds(task.lower, task.upper, full_range_sampling=True)
    space.random_state = np.random.RandomState(task.seed())
    with _mended_metamodel(), _seeded_pycma(), _threads_in_turn(), _ending_its_threads():
        optimiser = kind(space, budget=task.budget, num_workers=1)
        if (x0 := task.x0()) is not None:
            optimiser.suggest(x0)
        for _ in range(task.budget):
            try:
                candidate = optimiser.ask()
            except ng.errors.NevergradEarlyStopping:
                return
            optimiser.tell(candidate, _below_its_ceiling(task.evaluate_one(candidate.value)))


def _below_its_ceiling(value: float) -> float:
    """It clips values at 5e20, where all infeasible points would tie."""
    return 1e20 * (1 + math.log(value / 1e20) / 200) if 1e20 < value < math.inf else value


@contextlib.contextmanager
def _mended_metamodel() -> Iterator[None]:
    """NGOpt's surrogate calls `float` on an array of one number, which recent numpy refuses."""
    metamodel.float = lambda number: float(np.asarray(number).item())
    try:
        yield
    finally:
        del metamodel.float


@contextlib.contextmanager
def _seeded_pycma() -> Iterator[None]:
    """It calls `cma.fmin` without a seed, which then seeds the global generator from the clock."""
    fmin = cma.fmin

    def seeded(*arguments: Any, options: Options | None = None, **others: Any) -> Any:
        return fmin(
            *arguments, options={"seed": np.random.randint(1, 2**31 - 99)} | (options or {}), **others
        )

    cma.fmin = seeded
    try:
        yield
    finally:
        cma.fmin = fmin


class _Handover(queue.Queue[Any]):
    """Whoever tells a method's thread a value waits until that thread has asked again, or has ended."""

    def __init__(self, thread: Any) -> None:
        super().__init__()
        self._thread = thread

    def put(self, item: Any, block: bool = True, timeout: float | None = None) -> None:
        super().put(item)
        asks = self._thread.messages_ask
        with asks.not_empty:
            while item is not None and not asks.queue and self._thread.is_alive():
                asks.not_empty.wait(0.1)


@contextlib.contextmanager
def _threads_in_turn() -> Iterator[None]:
    """A portfolio's methods each have a thread, and would race for the global generator's numbers."""
    kind = recaster._MessagingThread
    start = kind.start

    def start_in_turn(thread: Any) -> None:
        thread.messages_tell = _Handover(thread)
        start(thread)

    kind.start = start_in_turn
    try:
        yield
    finally:
        del kind.start


@contextlib.contextmanager
def _ending_its_threads() -> Iterator[None]:
    """It runs SciPy's methods in threads that end only when it is collected; Python waits for them."""
    earlier = set(threading.enumerate())
    try:
        yield
    finally:
        for thread in set(threading.enumerate()) - earlier:
            if isinstance(thread, recaster._MessagingThread):
                thread.stop()
                thread.join(timeout=5)  # While it lasts, it may draw from the next run's global generators.
