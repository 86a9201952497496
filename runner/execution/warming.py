"""Compiles the kernels that a cell needs, or loads them from this machine's cache, ahead of its runs."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core import event

from algorithms import Problem
from algorithms.catalogue import ALGORITHMS
from algorithms.search import Search
from runner.execution.run import built_in_function
from runner.grid.model import Cell

_warm: set[object] = set()


def warm(cell: Cell, data: Any) -> None:
    function = cell.function
    # Users' algorithms may call the operators of `de`.
    algorithm = cell.algorithm.source if isinstance(cell.algorithm.source, str) else "de"
    if algorithm not in _warm:
        # On a flat function every individual stagnates, so the rarer kernels get their turn too.
        problem = Problem(lambda X: np.ones(len(X)), np.zeros(2), np.ones(2), budget=1500)
        Search(ALGORITHMS[algorithm]().for_dimension(2), problem, np.random.default_rng(0)).advance(bool)
        _warm.add(algorithm)
    kernels = function.source, *function.identity["params"]
    if isinstance(function.source, str) and kernels not in _warm:
        built_in_function(function, function.source, data)(np.zeros((1, function.dimension)))
        _warm.add(kernels)


@contextlib.contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, if and when numba starts to compile."""
    waiting = [notify]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if waiting:
                waiting.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
