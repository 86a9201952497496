"""Compiles the kernels that a cell needs, or loads them from this machine's cache, ahead of its runs."""

import contextlib
import functools
import json
from collections.abc import Callable, Iterator
from typing import Any, get_args

import numpy as np
from numba.core import event

from algorithms import operators
from algorithms.catalogue import ALGORITHMS
from algorithms.driver import Search
from algorithms.loop.frame import evaluate_or_give_up
from algorithms.problem import GuardedProblem, Problem
from desp_simd.caching import kernel_folder, short_hash
from desp_simd.linking import KernelBatch
from functions.function import Batch
from runner.grid.model import AlgorithmChoice, Cell
from runner.plugins.library_plugin import LibraryPlugin
from runner.run.setup import built_in_function
from runner.store.lock import file_lock

_warm: set[str] = set()


def precompile(cell: Cell, data: Any) -> None:
    function, choice = cell.function, cell.algorithm
    if choice.built_in:
        exercise = functools.partial(_exercise, choice.built_in, _settings(choice), choice.own_stages)
        _once(f"{choice.built_in}-{short_hash(exercise.args)}", exercise)
    if isinstance(choice.source, LibraryPlugin):
        _once("random", lambda: _exercise("random", {}, ()))
    elif not choice.built_in:
        _once("operators", _exercise_operators)
    if isinstance(name := function.source, str):
        kernels = "-".join([name, *function.identity["params"]])
        _once(kernels, lambda: _call(built_in_function(function, name, data), function.dimension))


def _settings(choice: AlgorithmChoice) -> dict[str, Any]:
    """The parameters that decide which kernels a built-in uses."""
    fields, params = ALGORITHMS[choice.built_in or ""].model_fields, json.loads(choice.params)
    names = [name for name in ("strategy", "selection") if name in fields]
    return {name: params[name] for name in names if params.get(name) in get_args(fields[name].annotation)}


def _call(objective: Batch, dimension: int) -> None:
    objective(np.zeros((1, dimension)))
    if isinstance(objective, KernelBatch):
        _ = objective.link, evaluate_or_give_up.address


def _flat_problem() -> Problem:
    """On a flat function every individual stagnates, so the rarer kernels get their turn too."""
    return GuardedProblem(lambda X: np.ones(len(X)), np.zeros(2), np.ones(2), budget=1500)


def _exercise(name: str, settings: dict[str, Any], stages: tuple[str, ...]) -> None:
    """A variant's own stages are stood in for by ones that only call the built-in's."""
    base = ALGORITHMS[name]

    def passing_on(stage: str) -> Callable[..., Any]:
        return lambda *arguments: getattr(base, stage)(*arguments)

    members = {"__module__": __name__} | {stage: passing_on(stage) for stage in stages}
    algorithm = (type("Variant", (base,), members) if stages else base)(**settings)
    Search(algorithm.for_dimension(2), _flat_problem(), np.random.default_rng(0)).advance(bool)
    if name == "auto":  # Its other parts run only on a slope, and with a large budget.
        problem = Problem(lambda X: np.square(X - 0.3).sum(axis=1), np.zeros(1), np.ones(1), budget=5000)
        Search(algorithm, problem, np.random.default_rng(0)).advance(bool)


def _exercise_operators() -> None:
    """An algorithm that a user has written from nothing may call these."""
    problem, rng = _flat_problem(), np.random.default_rng(0)
    population = operators.uniform_population(problem, rng, 8)
    trials = operators.de_trials(population, problem, rng, 0.5, 0.5)
    operators.select(population, trials, problem.evaluate(trials))


def _once(name: str, use_kernels: Callable[[], object]) -> None:
    """On a new node one worker compiles, while the others wait to load its work."""
    if name in _warm:
        return
    compiled = kernel_folder() / f"{name}.compiled"
    if not compiled.exists():
        # Without a cache to write to, or behind a stopped process, each compiles for itself.
        with contextlib.suppress(OSError), file_lock(compiled.with_suffix(".lock"), timeout=120):
            if not compiled.exists():
                use_kernels()
                compiled.touch()
    use_kernels()
    _warm.add(name)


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
