"""Optimisers. To write one, subclass `Algorithm` or define `search(problem, rng, **params)`."""

from algorithms.base import Algorithm
from algorithms.problem import Finished, Problem

__all__ = ["Algorithm", "Finished", "Problem"]
