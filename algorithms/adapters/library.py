"""What all adapters do: find the library, check the options, seed it, hush it, and restart it."""

import contextlib
import difflib
import importlib
import importlib.metadata
import io
import random
import sys
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TextIO, cast

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from algorithms.adapters.task import Task
from algorithms.problem import Problem

Options = dict[str, Any]

_NOISY_MODULES = r"(algorithms\.adapters|cma|mealpy|nevergrad|numpy|pymoo|scipy|sklearn)(\.|$)"


class Adapter(Protocol):
    """A module of this package, named after its library.

    It may also have `IDLE`, which says why an option of some (method, option) is refused;
    `check_size(method, options, dimension, budget)`, which raises ValueError for a run that is too large, or
    for a value that the library would not judge itself;
    and `corrections(method, options, has_integers, is_constrained)`, which names what has changed such a
    run's result.
    """

    REVISION: int
    """Part of the run ids: raise it when most results change, and list a correction when few do."""

    def methods(self) -> Collection[str]: ...

    def option_names(self, method: str) -> Collection[str]:
        """Those that a user may set."""

    def attempt(self, task: Task, method: str, options: Options) -> None:
        """Optimise until the library stops, or `task.evaluate` stops it."""


_adapters: dict[str, Adapter] = {}


@dataclass(frozen=True)
class Library:
    name: str
    distributions: tuple[str, ...]
    """The library, then those to which it hands some of its methods."""
    installation: str
    examples: str
    default_method: str | None = None
    pair_options: tuple[str, ...] = ()
    """Those that take a pair of numbers as well as one."""

    def versions(self) -> str:
        """Raises ValueError if it is not installed."""
        try:
            return ", ".join(f"{name} {importlib.metadata.version(name)}" for name in self.distributions)
        except importlib.metadata.PackageNotFoundError as error:
            raise ValueError(f"{error.name} is not installed; run `{self.installation}`") from None

    def adapter(self) -> Adapter:
        """Imports the library. Raises ValueError with the cause."""
        if imported := _adapters.get(self.name):
            return imported
        versions = self.versions()
        try:
            with _hushed():
                module = importlib.import_module(f"algorithms.adapters.{self.name}")
        except Exception as error:
            raise ValueError(f"importing {versions} failed: {type(error).__name__}: {error}") from error
        return _adapters.setdefault(self.name, cast(Adapter, module))

    def check(self, method: str, options: Collection[str]) -> None:
        """Several libraries ignore an option that they do not know, and would run their defaults."""
        adapter = self.adapter()
        _require_known(method, adapter.methods(), f"{self.name} has no method")
        for option in options:
            if reason := getattr(adapter, "IDLE", {}).get((method, option)):
                raise ValueError(f"{self.name}'s {method} cannot use {option!r}: {reason}")
            _require_known(option, adapter.option_names(method), f"{self.name}'s {method} has no option")

    def check_size(self, method: str, options: Options, dimension: int, budget: int) -> None:
        if check := getattr(self.adapter(), "check_size", None):
            check(method, options, dimension, budget)

    def corrections(
        self, method: str, options: Options, has_integers: bool, is_constrained: bool
    ) -> list[str]:
        find = getattr(self.adapter(), "corrections", None)
        return find(method, options, has_integers, is_constrained) if find else []

    def search(self, problem: Problem, rng: Generator, /, method: str | None = None, **options: Any) -> None:
        """An algorithm as a function. It ends only when `problem.evaluate` raises Finished."""
        method = method or self.default_method or ""
        self.check(method, options)
        if problem.budget is None:
            raise ValueError(f"{self.name} needs a budget")
        self.check_size(method, options, problem.dimension, problem.budget)
        adapter, task = self.adapter(), Task(problem, rng, problem.budget, sys.stdout)
        # The number of BLAS threads changes the rounding, and differs between a worker and a script.
        with _seeded_globals(task), _hushed(), threadpool_limits(1, "blas"):
            while True:
                before = problem.evaluations
                adapter.attempt(task, method, dict(options))
                if problem.evaluations == before:
                    raise RuntimeError(f"{self.name}'s {method} stopped without evaluating a point")


def _require_known(name: str, known: Collection[str], complaint: str) -> None:
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(sorted(known)) or 'none'}"
        raise ValueError(f"{complaint} {name!r}; {hint}")


@contextlib.contextmanager
def _seeded_globals(task: Task) -> Iterator[None]:
    """Libraries that take a seed still draw from these in places, or make a generator without one."""
    in_numpy, in_python, default_rng = np.random.get_state(), random.getstate(), np.random.default_rng

    def seeded_rng(seed: Any = None) -> Generator:
        return default_rng(np.random.randint(2**31 - 1, size=4) if seed is None else seed)

    np.random.default_rng = seeded_rng
    np.random.seed(task.seed())
    random.seed(task.seed())
    try:
        yield
    finally:
        np.random.default_rng = default_rng
        np.random.set_state(in_numpy)
        random.setstate(in_python)


class _Nowhere(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    with contextlib.redirect_stdout(cast(TextIO, _Nowhere())), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=_NOISY_MODULES)
        yield
