"""The global generators that users' code may draw from: numpy's, Python's, and numba's twins of both."""

import ctypes
import random
from typing import Any

import numpy as np
from numba import _helperlib

# numba's rnd_state_t, copied whole because its own accessors drop a waiting normal variate.
_NUMBA_STATE_BYTES = 2516


class GlobalStreams:
    """Inside `with`, the global generators follow these streams. Outside, the caller's are untouched."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._others: tuple[Any, Any, list[bytes]] | None = None

    def _swap(self) -> None:
        in_numba = _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()
        compiled = [ctypes.string_at(address, _NUMBA_STATE_BYTES) for address in in_numba]
        current = np.random.get_state(), random.getstate(), compiled
        if self._others is None:
            # All four are Mersenne Twisters, so equal keys would give equal draws.
            np.random.seed(divmod(self._seed, 2**32))
            random.seed(self._seed + 2**64)
            for address in in_numba:
                _helperlib.rnd_seed(address, random.randbytes(16))
        else:
            np.random.set_state(self._others[0])
            random.setstate(self._others[1])
            for address, state in zip(in_numba, self._others[2], strict=True):
                ctypes.memmove(address, state, _NUMBA_STATE_BYTES)
        self._others = current

    def __enter__(self) -> None:
        self._swap()

    def __exit__(self, *_: object) -> None:
        self._swap()
