"""What kind of run `auto` is in, and how many evaluations it can count on."""

from typing import TypeVar

from algorithms.auto.part import Part
from algorithms.problem import Problem

SomePart = TypeVar("SomePart", bound=Part)


def horizon(problem: Problem) -> int:
    """The budget. Without one, it plans for 500·D evaluations, and then each time for four times as many."""
    planned = problem.budget or 500 * problem.dimension
    while not problem.budget and problem.evaluations > 0.9 * planned:
        planned *= 4
    return planned


def left(problem: Problem) -> int:
    return horizon(problem) - problem.evaluations


def limited(part: SomePart, problem: Problem, evaluations: float) -> SomePart:
    part.end = problem.evaluations + max(int(evaluations), 1)
    return part


def has_only_integers(problem: Problem) -> bool:
    return len(problem.integers) == problem.dimension
