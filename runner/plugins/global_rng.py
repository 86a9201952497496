"""The global generators that users' code may draw from: numpy's, Python's, and numba's twins of both."""

import ctypes
import random
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import _helperlib

from desp_simd.compiling import Floats

# numba's rnd_state_t, copied whole because its own accessors drop a waiting normal variate.
_NUMBA_STATE_BYTES = 2516

States = tuple[Any, Any, list[bytes]]


def _numba_addresses() -> tuple[int, int]:
    return _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()


def states() -> States:
    compiled = [ctypes.string_at(address, _NUMBA_STATE_BYTES) for address in _numba_addresses()]
    return np.random.get_state(), random.getstate(), compiled


def restore(earlier: States) -> None:
    np.random.set_state(earlier[0])
    random.setstate(earlier[1])
    for address, state in zip(_numba_addresses(), earlier[2], strict=True):
        ctypes.memmove(address, state, _NUMBA_STATE_BYTES)


def positions(of: States | None = None) -> list[object]:
    """Each changes when its generator is drawn from."""
    in_numpy, in_python, compiled = of or states()
    return [(in_numpy[1].tobytes(), *in_numpy[2:]), in_python, *compiled]


class GlobalStreams:
    """Inside `with`, the global generators follow these streams. Outside, the caller's are untouched."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._others: States | None = None

    def _swap(self) -> None:
        current = states()
        if self._others is None:
            # All four are Mersenne Twisters, so equal keys would give equal draws.
            np.random.seed(divmod(self._seed, 2**32))
            random.seed(self._seed + 2**64)
            for address in _numba_addresses():
                _helperlib.rnd_seed(address, random.randbytes(16))
        else:
            restore(self._others)
        self._others = current

    def __enter__(self) -> None:
        self._swap()

    def __exit__(self, *_: object) -> None:
        self._swap()


class ReseedingWatch:
    """Notices an objective that resets a global generator from which the algorithm draws.

    Giving each a stream of its own would change the results of every stored run in which both draw.
    """

    _NAMES = ("numpy.random", "random", "numba's numpy.random", "numba's random")
    _CALLS = 6

    def __init__(self) -> None:
        self.warning: str | None = None
        self._after: list[list[object]] = []

    def call(self, objective: Callable[..., Floats], *arguments: object) -> Floats:
        if len(self._after) >= self._CALLS:
            return objective(*arguments)
        before, values, after = positions(), objective(*arguments), positions()
        for n, name in enumerate(self._NAMES):
            # A stream that only advances never comes back to where an earlier call left it.
            if before[n] != after[n] and any(earlier[n] == after[n] for earlier in self._after):
                self.warning = (
                    f"the objective seeds {name}, from which the algorithm draws too, so the runs are not "
                    "independent; give the objective a generator of its own, such as default_rng(0)"
                )
        self._after.append(after)
        return values
