"""Proposes candidates: at first all over the ranges, and then where the best ones are likely to be."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from desp_simd.compiling import Floats
from runner.tuning.model import Model
from runner.tuning.ranges import Choices, Range, Values

_NEAR, _ANYWHERE, _CHOSEN = 200, 50, 30
"""The model is offered so many settings near its best candidates and anywhere, and chooses so many."""
_CHOSEN_IN_A_ROW = 3


class Sampler:
    def __init__(self, ranges: dict[str, Range], defaults: Values, rng: np.random.Generator) -> None:
        self._ranges, self._defaults, self._rng = ranges, defaults, rng
        self._sobol = qmc.Sobol(len(ranges), rng=rng)
        self._is_choice = np.array([isinstance(each, Choices) for each in ranges.values()])

    def positions(self, settings: list[Values]) -> Floats:
        """A default that is unknown, or is none of the choices, is put in the middle."""
        found = [
            [each.position(values.get(name, self._defaults.get(name))) for name, each in self._ranges.items()]
            for values in settings
        ]
        return np.array([[0.5 if at is None else at for at in row] for row in found])

    def first_proposals(self) -> Iterator[Values]:
        while True:
            yield self._at(self._sobol.random()[0])

    def proposals(self, model: Model, elites: list[Values], tried: int) -> Iterator[Values]:
        """Yield candidates without end. `elites` has the best first."""
        # irace shrinks the deviation once in each of a few long races. Ours are open-ended, so the
        # deviation follows the number of candidates instead: it is half the distance between them.
        deviation = 0.5 * tried ** (-1 / len(self._ranges))
        parents = np.repeat(self.positions(elites), np.arange(len(elites), 0, -1), axis=0)
        best = model.positions[np.argsort(model.merits, kind="stable")[: max(len(model.merits) // 5, 4)]]
        while True:
            anywhere = self._rng.random((_ANYWHERE, len(self._ranges)))
            offered = np.vstack([self._near(best, _NEAR, deviation), anywhere])
            for number, position in enumerate(model.promising(offered, _CHOSEN, self._rng), 1):
                yield self._at(position)
                if number % _CHOSEN_IN_A_ROW == 0:  # The model is smooth, and would miss a narrow optimum.
                    yield self._at(self._near(parents, 1, deviation)[0])

    def _near(self, parents: Floats, count: int, deviation: float) -> Floats:
        centres = parents[self._rng.integers(len(parents), size=count)]
        numbers = np.clip(self._rng.normal(centres, deviation), 0, 1)
        chances, others = self._rng.random((2, *centres.shape))
        return np.where(
            self._is_choice, np.where(chances < max(2 * deviation, 0.2), others, centres), numbers
        )

    def _at(self, position: Floats) -> Values:
        pairs = zip(self._ranges.items(), position.tolist(), strict=True)
        return {name: each.at(at) for (name, each), at in pairs}
