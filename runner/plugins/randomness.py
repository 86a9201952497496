"""The global generators of numpy and of Python, which users' code may draw from."""

import random
from typing import Any

import numpy as np


class GlobalStreams:
    """Inside `with`, the global generators follow these streams. Outside, the caller's are untouched."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._others: tuple[Any, Any] | None = None

    def _swap(self) -> None:
        current = np.random.get_state(), random.getstate()
        if self._others is None:
            np.random.seed(divmod(self._seed, 2**32))
            random.seed(self._seed + 2**64)  # Both are Mersenne Twisters: equal keys give equal draws.
        else:
            np.random.set_state(self._others[0])
            random.setstate(self._others[1])
        self._others = current

    def __enter__(self) -> None:
        self._swap()

    def __exit__(self, *_: object) -> None:
        self._swap()
