"""Which population `auto` runs in each round, how large it is, and what share of the budget it gets."""

from numpy.random import Generator

from algorithms.auto.budget import has_only_integers, horizon, left, limited
from algorithms.auto.constants import LARGE_BUDGET, MEDIUM_BUDGET, Constants
from algorithms.auto.populations import Evolution, Gaussian, Population, Refining
from algorithms.cmaes import default_size
from algorithms.linalg import uniform_point
from algorithms.lshade import LSHADE
from algorithms.lsrtde import LSRTDE
from algorithms.problem import Problem
from algorithms.rde26 import RDE26


def is_large(problem: Problem) -> bool:
    return horizon(problem) >= LARGE_BUDGET * problem.dimension


def next_population(c: Constants, number: int, needed: int, problem: Problem, rng: Generator) -> Population:
    """`number` counts the rounds from 0, and `needed` is what the dearest DE so far has spent."""
    D, available = problem.dimension, left(problem)
    available -= min(10 * D, available // 10)  # For the polish.

    def gaussian(share: float) -> Population:
        size = max(min(default_size(D) << min(number, 20), available // c.generations), default_size(D))
        start = uniform_point(rng, *problem.box) if number else problem.best_x
        return limited(Gaussian(problem, start, c.sigma, size), problem, share * available)

    def evolution(kind: type[LSHADE | LSRTDE], share: float) -> Population:
        wanted = c.individuals * D * (3 if has_only_integers(problem) else 1)  # Rounding merges some.
        size = max(int(min(wanted, share * available / c.generations)), 12)
        return limited(Evolution(kind, size), problem, share * available)

    if available < (20 if is_large(problem) else 100) * D:  # Too little to go far.
        return limited(Gaussian(problem, problem.best_x, 0.03, default_size(D)), problem, available)
    if available < 0.6 * needed:  # Too little for a fresh start to catch up.
        return evolution(Refining, 1.0)
    if is_large(problem) and number == 0:
        return evolution(RDE26, c.first_share)
    if is_large(problem) and has_only_integers(problem):  # These runs are short, and each is a new chance.
        return evolution(RDE26, 1.0)
    if is_large(problem):
        return evolution(*((Refining, 0.3), (RDE26, 1.0), (LSHADE, 0.5), (RDE26, 1.0))[number % 4])
    if horizon(problem) < MEDIUM_BUDGET * D:
        return gaussian(1.0)
    return evolution(RDE26, 1.0) if number % 2 else gaussian(1.0 if number else c.gaussian_share)
