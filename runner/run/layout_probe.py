"""Asks a vectorized objective for the values of no points, to learn whether it takes points as rows."""

import contextlib
import gc
import os
import pickle
import random
import sysconfig
import warnings
from collections.abc import Iterator
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from typing import Any

import numpy as np

from desp_simd.compiling import Floats
from runner.common.return_values import value_for_each
from runner.plugins.global_rng import positions, restore, states
from runner.run.evaluation import Call
from runner.system.installation import PACKAGES, ROOT

_KINDS = (np.random.BitGenerator, np.random.RandomState, random.Random)
_LIBRARY_FOLDERS = tuple(
    f"{folder}{os.sep}"
    for folder in [*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), *(ROOT / p for p in PACKAGES)]
)


class Generators:
    """The present state of the global random generators, and of those that an objective holds."""

    def __init__(self, call: Call) -> None:
        self._own = [(generator, _state(generator)) for generator in _generators_of(call)]
        self._global = states()

    def _moved(self) -> list[tuple[Any, Any]]:
        return [(each, old) for each, old in self._own if pickle.dumps(_state(each)) != pickle.dumps(old)]

    def have_moved(self) -> bool:
        return positions() != positions(self._global) or bool(self._moved())

    @contextlib.contextmanager
    def rewound(self) -> Iterator[None]:
        try:
            yield
        finally:
            for generator, state in self._moved():
                _set_state(generator, state)
            restore(self._global)


def takes_rows(call: Call, dimension: int, generators: Generators) -> bool:
    """Return False if the empty batch did not show it. This costs no evaluation and no random number."""
    X: Floats = np.empty((0, dimension))
    with generators.rewound(), warnings.catch_warnings(action="ignore"):
        try:
            value_for_each(call(X), X)
        except Exception:  # Much correct code cannot take an empty array either.
            return False
    return True


def _generators_of(call: Call) -> Iterator[Any]:
    """Follow references from the objective, but not into the global variables of libraries."""
    seen, level = {id(call): call}, [call]
    while level:
        found = {id(each): each for each in gc.get_referents(*level) if gc.is_tracked(each)}
        level = [each for key, each in found.items() if key not in seen and not _is_library(each)]
        seen |= found
        for each in level:
            if issubclass(type(each), _KINDS) and not isinstance(each, random.SystemRandom):
                yield each


def _is_library(namespace: Any) -> bool:
    if type(namespace) is ModuleSpec or issubclass(type(namespace), Loader):
        return True  # An import hook may lead to every object of the process.
    if type(namespace) is not dict or not isinstance(spec := namespace.get("__spec__"), ModuleSpec):
        return False
    if not spec.has_location:
        return spec.origin in ("built-in", "frozen")
    return str(spec.origin).startswith(_LIBRARY_FOLDERS)


def _state(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return random.Random.getstate(generator)
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.state


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, random.Random):
        random.Random.setstate(generator, state)
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        generator.state = state
