"""A growing table of numbers, compact enough to hold every evaluation of a run."""

from array import array
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from desp_simd.compiling import Floats


class Rows:
    """They may differ in length: a failed evaluation has no constraint values."""

    def __init__(self, numbers: ArrayLike = (), ends: ArrayLike = ()) -> None:
        self._numbers = array("d", np.asarray(numbers, np.float64).tobytes())
        self._starts = array("q", np.append(0, ends).astype(np.int64).tobytes())

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, row: int) -> Floats:
        return np.array(self._numbers[self._starts[row] : self._starts[row + 1]])

    def extend(self, numbers: bytes, count: int = 1) -> None:
        """Add `count` rows of equal length."""
        start, width = self._starts[-1], len(numbers) // (8 * count)
        self._numbers[start:] = array("d", numbers)
        self._starts.extend(range(start + width, start + width * count + 1, width))

    def cut(self, count: int) -> None:
        """Keep only the first rows."""
        del self._starts[count + 1 :]

    def arrays(self) -> tuple[Floats, Any]:
        """All numbers, and where each row starts among them and the last one ends."""
        return np.array(self._numbers)[: self._starts[-1]], np.array(self._starts)
