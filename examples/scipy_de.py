"""An outside optimiser as a function. `problem.evaluate` stops it when the budget is spent."""

from numpy.random import Generator
from scipy.optimize import Bounds, differential_evolution

from algorithms import Problem


def scipy_de(problem: Problem, rng: Generator, popsize: int = 15, strategy: str = "best1bin") -> None:
    differential_evolution(
        problem.evaluate,
        Bounds(problem.lower, problem.upper),
        strategy=strategy,
        popsize=popsize,
        maxiter=10**9,
        tol=0,
        rng=rng,
    )
