"""Active CMA-ES, restarted with twice the population (IPOP).

Hansen, "The CMA Evolution Strategy: A Tutorial", 2016, whose equations and defaults these are.
Auger & Hansen, "A Restart CMA Evolution Strategy With Increasing Population Size", IEEE CEC 2005.
Hamano, Saito, Nomura & Shirakawa, "CMA-ES with Margin", GECCO 2022, for whole numbers at their bounds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from algorithms.cmaes import updates
from algorithms.cmaes.termination import StallWatch
from algorithms.de import PopulationAlgorithm
from algorithms.kernels.gaussian import exp, fold, log, unfold
from algorithms.linalg import eigen, norm, uniform_point
from algorithms.problem import Problem
from algorithms.recording.diversity import diversity
from desp_simd.compiling import Floats
from desp_simd.draws import new_key


def default_size(n: int) -> int:
    return 4 + int(3 * log(float(n)))  # (48)


class Rates:
    """The tutorial's table 1, for n variables and a population of `size`. `pace` scales how fast C learns."""

    def __init__(self, n: int, size: int, pace: float = 1.0) -> None:
        w = np.array([log((size + 1) / 2) - log(float(i)) for i in range(1, size + 1)])  # (49)
        self.mu = size // 2
        good, bad = w[: self.mu], w[self.mu :]
        good, bad = good / math.fsum(good), bad / -math.fsum(bad)
        self.mu_eff = mu_eff = 1 / math.fsum(good * good)
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # (55)
        self.d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        self.c_1 = c_1 = pace * 2 / ((n + 1.3) * (n + 1.3) + mu_eff)  # (57)
        self.c_mu = c_mu = min(
            1 - c_1, pace * 2 * (mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)
        )  # (58)
        alpha_mu = 1 + c_1 / c_mu  # (50)
        alpha_mu_eff = 1 + 2 / math.fsum(bad * bad) / (mu_eff + 2)  # (51)
        alpha_pos_def = (1 - c_1 - c_mu) / (n * c_mu)  # (52)
        self.weights = np.concatenate((good, min(alpha_mu, alpha_mu_eff, alpha_pos_def) * bad))  # (53)
        self.weight_sum = math.fsum(self.weights)
        self.expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self.decomposition_gap = max(1, int(1 / (10 * n * (c_1 + c_mu))))  # B.2


def _blend(kept: float, path: Floats, gain: float, step: Floats) -> Floats:
    updates.blend(result := np.empty(len(step)), kept, np.ascontiguousarray(path), gain, step)
    return result


class Distribution:
    """CMA-ES without box or restarts: `ask` for `size` points, at least 4, then `tell` their values.

    A point is mean + sigma · scales · y, with y ~ N(0, C). The rows of B are C's axes, of lengths D.
    """

    def __init__(self, mean: Floats, sigma: float, scales: Floats, size: int) -> None:
        n = len(mean)
        self.mean, self.sigma, self.scales, self.size = mean, sigma, scales.astype(np.float64), size
        self.rates, self.generation = Rates(n, size), 0
        self.C, self.B, self.D = np.eye(n), np.eye(n), np.ones(n)
        self.p_sigma, self.p_c = np.zeros(n), np.zeros(n)
        self._faded = 1.0  # (1 − c_σ)^(2g)
        self._asked: tuple[Floats, Floats] | None = None

    def ask(self, rng: Generator) -> Floats:
        shape = self.size, len(self.mean)
        x, y, z = np.empty(shape), np.empty(shape), np.empty(shape)
        mean, scales, B, D = map(np.ascontiguousarray, (self.mean, self.scales, self.B, self.D))
        updates.sample(x, y, z, self.sigma, mean, scales, B, D, new_key(rng))  # (38) to (40)
        self._asked = z, y
        return x

    def tell(self, values: Floats) -> None:
        if self._asked is None or len(values) != self.size:
            raise ValueError(f"tell takes the {self.size} values of the last ask, once")
        r, n, order, (z, y) = (
            self.rates,
            len(self.mean),
            np.asarray(values).argsort(kind="stable"),
            self._asked,
        )
        self._asked, self.generation = None, self.generation + 1

        steps = np.empty((3, n))
        updates.recombine(steps, r.weights[: r.mu], y, z, order, np.ascontiguousarray(self.B))  # (41)
        y_w, whitened = steps[0], steps[2]
        self.mean = self.mean + self.sigma * self.scales * y_w  # (42)

        gain = math.sqrt(r.c_sigma * (2 - r.c_sigma) * r.mu_eff)
        self.p_sigma = _blend(1 - r.c_sigma, self.p_sigma, gain, whitened)  # (43)
        length = norm(self.p_sigma) / r.expected_norm
        self.sigma *= exp(r.c_sigma / r.d_sigma * (length - 1))  # (44)

        self._faded *= (1 - r.c_sigma) * (1 - r.c_sigma)
        h_sigma = length / math.sqrt(1 - self._faded) < 1.4 + 2 / (n + 1)
        self.p_c = _blend(
            1 - r.c_c, self.p_c, h_sigma * math.sqrt(r.c_c * (2 - r.c_c) * r.mu_eff), y_w
        )  # (45)
        kept = 1 + r.c_1 * (1 - h_sigma) * r.c_c * (2 - r.c_c) - r.c_1 - r.c_mu * r.weight_sum
        rates, room = (
            (kept, float(r.c_1), float(r.c_mu)),
            (np.empty((self.size + 1, n)), np.empty(self.size + 1)),
        )
        updates.adapt_covariance(self.C, rates, self.p_c, r.weights, r.mu, y, z, order, *room)  # (46), (47)

        if self.generation % r.decomposition_gap == 0:
            self.D, self.B = eigen(self.C)
            updates.axis_lengths(self.D)

    def narrow(self, widest: Floats) -> None:
        """Lower `scales` until no variable's standard deviation exceeds `widest`."""
        if np.shape(widest) != self.scales.shape:
            widest = np.broadcast_to(widest, self.scales.shape)
        updates.narrow(self.scales, widest, self.sigma, self.C)

    def keep_margin(self, integers: list[int], lower: Floats, upper: Floats) -> None:
        """Let each whole number still change with a probability of about α = 1/(nλ) or more.

        Its spread would otherwise shrink until every point rounds to the same value, right or wrong.
        At its first or last value the mean stays near the next one. Between them, the spread has a floor.
        """
        alpha = 1 / (len(self.mean) * self.size)
        # In standard deviations, and rounded because the last bits may differ between machines.
        one_sided, two_sided = (round(-NormalDist().inv_cdf(p), 3) for p in (alpha, alpha / 2))
        fold(value := self.mean[None].copy(), lower, upper)
        value = np.clip(np.floor(value[0] + 0.5), lower + 0.5, upper - 0.5)
        # Where the rounding changes, on either side of the mean, which may lie in a mirror image of the box.
        below, above = self.mean.copy(), self.mean.copy()
        unfold(below, np.maximum(value - 0.5, lower), lower, upper)
        unfold(above, np.minimum(value + 0.5, upper), lower, upper)
        for j in integers:
            mean, spread = self.mean[j], self.sigma * math.sqrt(self.C[j, j])
            deviation, is_first = spread * self.scales[j], value[j] - 0.5 == lower[j]
            if is_first or value[j] + 0.5 == upper[j]:  # It has one neighbour, as a binary variable has.
                step = above[j] if is_first else below[j]
                self.mean[j] = min(max(mean, step - one_sided * deviation), step + one_sided * deviation)
            else:
                self.scales[j] = max(self.scales[j], abs(above[j] - below[j]) / (2 * two_sided * spread))


def confine(distribution: Distribution, lower: Floats, upper: Floats, integers: Sequence[int] = ()) -> None:
    """Keep the spread narrow enough for the bounds, and wide enough for the integer variables."""
    distribution.narrow((upper - lower) / 3)  # Any wider, and it would see the box's mirror images.
    if integers:
        distribution.keep_margin(list(integers), lower, upper)


@dataclass
class Attempt:
    distribution: Distribution
    watch: StallWatch
    restarts: int


class CMAES(PopulationAlgorithm):
    """Active CMA-ES, restarted with a doubling population (Hansen 2016; Auger & Hansen 2005).

    It samples from a normal distribution, whose mean, step size and covariance it learns from the best
    points.

    Parameters
    ----------
    population_size : int, default 4 + 3 ln D
        The number of points in a generation, before the first restart.
    sigma : float, default 0.3
        The first step size, as a share of each variable's range.
    doublings : int, default 9
        How many restarts double the population.
    tol_fun, tol_x : float, default 1e-12
        It restarts when the values, or the steps relative to the first, vary by less than these.
    measure : bool, default False
        If True, the run logs its population size, its diversity and its parameters in every generation.

    Examples
    --------
    >>> import runner
    >>> from algorithms import CMAES
    >>> runner.minimize("sphere", dimension=5, algorithm=CMAES(sigma=0.2), budget=2000).evaluations
    2000
    """

    population_size: int | None = Field(default=None, description="4+3*ln(D)")
    sigma: float = Field(default=0.3, gt=0, le=1)
    doublings: int = Field(default=9, ge=0, le=30)
    tol_fun: float = Field(default=1e-12, ge=0)
    tol_x: float = Field(default=1e-12, ge=0)
    measure: bool = False

    @model_validator(mode="after")
    def _two_parents(self) -> Self:
        self.require_population(4, "CMA-ES")
        return self

    def for_dimension(self, dimension: int) -> Self:
        return self.model_copy(update={"population_size": self.population_size or default_size(dimension)})

    def peak_bytes(self, dimension: int) -> int:
        """Roughly: C, B, their successors and a checkpoint, and the largest population's z, y and x."""
        return 8 * dimension * (6 * dimension + 6 * self.size_after(self.doublings))

    def size_after(self, restarts: int) -> int:
        return (self.population_size or 0) << min(restarts, self.doublings)

    def start(self, problem: Problem, rng: Generator) -> Attempt:
        return self.step(self.new_attempt(problem, rng, 0), problem, rng)

    def step(self, state: Attempt, problem: Problem, rng: Generator) -> Attempt:
        distribution, lower, upper = state.distribution, problem.lower, problem.upper
        x = distribution.ask(rng)
        fold(x, lower, upper)
        values = problem.evaluate(x)
        if self.measure:
            problem.log(population_size=len(x), diversity=diversity(x, problem), sigma=distribution.sigma)
        distribution.tell(values)
        if state.watch.reason(distribution, values):
            return self.new_attempt(problem, rng, state.restarts + 1)
        confine(distribution, lower, upper, problem.integers)
        return state

    def new_attempt(self, problem: Problem, rng: Generator, restarts: int) -> Attempt:
        lower, upper = problem.lower, problem.upper
        mean = uniform_point(rng, lower, upper)
        if (x0 := problem.fresh_x0) is not None:
            mean = x0
        distribution = Distribution(mean, self.sigma, upper - lower, self.size_after(restarts))
        return Attempt(distribution, StallWatch(distribution, self.tol_fun, self.tol_x), restarts)
