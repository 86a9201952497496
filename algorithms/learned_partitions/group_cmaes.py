"""A group by CMA-ES: one distribution descends, and others start afresh to look for a deeper valley."""

import math

import numpy as np
from numpy.random import Generator

from algorithms.cmaes import Distribution, Rates, confine, default_size
from algorithms.kernels.gaussian import fold, unfold
from algorithms.learned_partitions.context_vector import Context, Optimiser
from algorithms.learned_partitions.grouping import Group
from algorithms.linalg import product, standard_normal, uniform_point
from desp_simd.compiling import Floats

_PACE = 1.5
"""Of learning the covariance, which takes most of a large group's evaluations; the tutorial's is cautious."""
_LARGEST_POPULATION = 2048
_STIFF = 30
"""Times the median curvature."""
_SAME_VALLEY = 1e-3
"""As a share of the height of the next."""
_ALONG_A_RAY = np.cumprod(np.full(120, 0.9))[::-1]


class _Evolution(Optimiser):
    def _distribution(self, mean: Floats, size: int) -> Distribution:
        distribution = Distribution(mean, 0.3, self.upper - self.lower, size)
        rates = distribution.rates = Rates(len(mean), size, _PACE)
        # The tutorial's gap would spend most of the time on decompositions. Here C changes by 5% at most.
        rates.decomposition_gap = max(1, int(min(2 / len(mean), 0.05) / (rates.c_1 + rates.c_mu)))
        return distribution

    def _generation(self, distribution: Distribution, rng: Generator) -> tuple[float, float]:
        """The least value, and the spread of the better half; 0 if there is nothing to learn from."""
        Y = distribution.ask(rng)
        fold(Y, self.lower, self.upper)
        values = self.attempt(Y)
        ranked = sorted(values.tolist())
        if not ranked[-1] - ranked[0] > self.context.resolution:
            return ranked[0], 0.0
        distribution.tell(values)
        confine(distribution, self.lower, self.upper)
        spread = ranked[len(ranked) // 2] - ranked[0]
        return ranked[0], max(spread if spread < math.inf else 0.0, self.context.resolution, 5e-324)


class Descent(_Evolution):
    def __init__(self, context: Context, group: Group) -> None:
        super().__init__(context, group)
        self.distribution = self._distribution(self.current, default_size(len(group)))
        self._left_at, self._hope = self.current, 1.0
        self.is_settled = False

    def take_turn(self, rng: Generator) -> float:
        self._follow_neighbours()
        before, spread = self.context.value, 0.0
        self._rein_in_stiff_variables()
        for _ in range(max(10, len(self.variables))):
            if self._is_spent() or not (spread := self._generation(self.distribution, rng)[1]):
                spread = 0.0
                break
        self._hope = 1.0 if self.context.value < before else self._hope / 2
        if spread and self._hope <= 2.0**-3:  # It wanders over ripples: go down the best one.
            unfold(self.distribution.mean, self.current, self.lower, self.upper)
            self.distribution.sigma /= 10
        self._left_at, self.is_settled = self.current, not spread or self._hope < 2.0**-10
        return self._hope * spread

    def take_over(self, distribution: Distribution) -> None:
        """From a restart, whose best point need not lie where it has ended."""
        self.distribution, self._hope, self.is_settled = distribution, 1.0, False
        unfold(distribution.mean, self.current, self.lower, self.upper)
        self._left_at = self.current

    def _is_spent(self) -> bool:
        d = self.distribution
        return bool((self._deviations() < 2.0**-54 * np.abs(d.mean)).all()) or d.sigma < 1e-200

    def _deviations(self) -> Floats:
        d = self.distribution
        return np.asarray(d.sigma * d.scales * np.sqrt(np.abs(d.C.diagonal())))

    def _rein_in_stiff_variables(self) -> None:
        """Those that a heavier group shares. Until C had learned of them, they would stall the rest."""
        d, x, value = self.distribution, self.current, self.context.value
        if not (is_shared := self.context.is_shared[self.variables]).any():
            return
        precisions = product(1 / (d.D * d.D), d.B * d.B)
        steps = np.diag(d.sigma * d.scales / np.sqrt(precisions))  # Deviations, with the others held.
        up, down = (self.attempt(np.clip(Y, self.lower, self.upper)) for Y in (x + steps, x - steps))
        with np.errstate(all="ignore"):
            bends = np.abs(up + down - 2 * value)
            if (usual := np.median(bends)) > self.context.resolution:
                is_stiff = is_shared & np.isfinite(bends) & (bends > _STIFF * usual)
                d.scales[is_stiff] *= np.sqrt(np.maximum(usual / bends[is_stiff], 0.01))

    def _follow_neighbours(self) -> None:
        """It keeps its shape when another optimiser has moved a variable that they share."""
        if not (moved := self.current != self._left_at).any():
            return
        d, target = self.distribution, self.distribution.mean.copy()
        unfold(target, self.current, self.lower, self.upper)
        d.mean = np.where(moved, target, d.mean)
        distance = (np.abs(self.current - self._left_at) / d.scales).max()
        d.sigma = max(d.sigma, distance / d.D.max())


class Restarts(_Evolution):
    """Each with four times the last population. One that finds a deeper valley hands it to the descent."""

    def __init__(self, context: Context, group: Group, descent: Descent) -> None:
        super().__init__(context, group)
        self._descent, self._size = descent, descent.distribution.size
        self._running: Distribution | None = None
        self._stake, self._hope, self._has_gained = 0.0, 1.0, False

    @property
    def is_ready(self) -> bool:
        return self._running is not None or self._descent.is_settled

    @property
    def is_speculative(self) -> bool:
        return not self.context.is_rugged

    def take_turn(self, rng: Generator) -> float:
        n = len(self.variables)
        if self._running is None:
            self._has_gained = False
            self._size = min(4 * self._size, _LARGEST_POPULATION)
            start = uniform_point(rng, self.lower, self.upper)
            self._running, self._stake = self._distribution(start, self._size), self._next_valley(rng)
        for _ in range(10):
            if self._is_over(self._running, rng):
                self._running = None
                break
        return self._hope * self._stake / (10 + n)  # A turn is about this share of a restart.

    def _is_over(self, running: Distribution, rng: Generator) -> bool:
        """After one more generation."""
        before = self.context.value
        least, spread = self._generation(running, rng)
        self._has_gained |= least < before
        if before - least > _SAME_VALLEY * self._stake > 0:
            self.context.is_rugged, self._hope = True, 1.0
        is_late = running.generation > 100 + 30 * len(self.variables)
        if not (is_late or spread <= _SAME_VALLEY * self._stake or least - before >= 30 * spread):
            return False
        if not self._has_gained:
            # To arrive in the same valley again suggests that it is the deepest.
            self._hope /= 16 if least - before < 30 * _SAME_VALLEY * self._stake else 2
        else:
            self._descent.take_over(running)
        return True

    def _next_valley(self, rng: Generator) -> float:
        """How far above the best value the nearest other valley lies, or 0: what may be at stake."""
        heights = []
        for direction in standard_normal(rng, 3, len(self.variables)):
            ray = self.current + np.outer(_ALONG_A_RAY, 0.3 * direction * (self.upper - self.lower))
            values = self.attempt(np.clip(ray, self.lower, self.upper))
            values = values[np.isfinite(values)]
            dips = np.flatnonzero(values[1:] < values[:-1] - 4 * self.context.resolution)
            heights.append(values[dips[0] + 1] - self.context.value if len(dips) else 0.0)
        return float(sorted(heights)[1])
