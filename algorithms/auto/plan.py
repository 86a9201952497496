"""Which part of `auto` runs next.

A move looks at what has been found so far, and returns the next part, or None if it has nothing to do. It
may put further moves at the front of the agenda. The opening is made once, and rounds follow until the end.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from numpy.random import Generator

from algorithms.auto.axis_scan import AxisScan
from algorithms.auto.budget import has_only_integers, horizon, left, limited
from algorithms.auto.constants import MANY_VARIABLES, TOO_MANY_FOR_A_MATRIX, Constants
from algorithms.auto.integer_search import IntegerSearch
from algorithms.auto.local_search import LocalSearch
from algorithms.auto.part import Part
from algorithms.auto.populations import Evolution, Gaussian, Partitions, Population, Sample
from algorithms.auto.rounds import is_large, next_population
from algorithms.problem import Problem, is_constrained
from desp_simd.compiling import Floats

Move = Callable[["Plan", Problem, Generator], Part | None]


@dataclass
class Plan:
    constants: Constants
    agenda: list[Move] = field(default_factory=lambda: [opening])
    part: Part = field(default_factory=Part)
    """The one that is running, or that has just ended."""
    population: Population = field(default_factory=Population)
    rounds: int = 0
    began: int = 0
    """The count of evaluations at which the last population, or the last restart, began."""
    dearest_evolution: int = 0
    spent_on_restarts: int = 0

    def next_part(self, problem: Problem, rng: Generator) -> Part:
        while True:
            self.agenda = self.agenda or [restart_locally, run_a_population, polish]
            if part := self.agenda.pop(0)(self, problem, rng):
                return part

    def then(self, *moves: Move) -> None:
        self.agenda[:0] = moves


# The opening. One descent solves most smooth problems, and a scan most separable ones.


def opening(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    if problem.dimension > MANY_VARIABLES:
        if not problem.budget:
            raise ValueError(f"with more than {MANY_VARIABLES} variables, auto needs a budget")
        plan.then(learn_partitions)
    if problem.dimension > TOO_MANY_FOR_A_MATRIX:
        return None
    plan.then(descend_on_integers, scan_the_axes)
    if (x0 := problem.fresh_x0) is not None:
        plan.part.x, plan.part.score = x0, problem.best_value
        return _descent(problem, x0, radius=0.1)
    plan.then(descend)
    return Sample(max(2 * problem.dimension, 6))


def descend(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    return _descent(problem, plan.part.x, radius=1.0)


def descend_on_integers(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    if not problem.integers:
        return None
    share = 1.0 if is_constrained(problem) else 0.25
    return limited(IntegerSearch(plan.part.x, plan.part.score), problem, share * left(problem))


def scan_the_axes(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    points = min(plan.constants.scan_points, int(0.7 * left(problem) / problem.dimension))
    if points < 8 or is_constrained(problem) or problem.evaluations > 0.6 * horizon(problem):
        return None
    plan.then(follow_up_the_scan)
    return AxisScan(problem, rng, problem.best_x, problem.best_value, points)


def follow_up_the_scan(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    """A scan that has found a deeper basin earns a descent."""
    if not (isinstance(plan.part, AxisScan) and plan.part.has_gained):
        return None
    if not is_large(problem) and problem.evaluations < min(0.3 * horizon(problem), 200 * problem.dimension):
        plan.then(scan_again)
    return _descent(problem, problem.best_x, radius=0.01)


def scan_again(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    """Unless the descent met plateaus or noise, on which CMA-ES does better."""
    is_rough = isinstance(plan.part, LocalSearch) and not plan.part.has_converged
    return None if is_rough else scan_the_axes(plan, problem, rng)


def learn_partitions(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    return Partitions()


# A round.


def restart_locally(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    """Descend from new points. With constraints this gets half the budget, since populations see a cliff."""
    share = plan.constants.restart_share if plan.rounds and not is_large(problem) else 0.0
    allowance = (0.5 if is_constrained(problem) else share) * problem.evaluations
    if (
        plan.spent_on_restarts >= allowance
        or left(problem) < (20 if is_constrained(problem) else 100) * problem.dimension
    ):
        return None
    plan.began = problem.evaluations
    plan.then(descend, descend_on_integers, count_the_restart, restart_locally)
    return Sample(max(problem.dimension, 4))


def count_the_restart(plan: Plan, problem: Problem, rng: Generator) -> None:
    plan.spent_on_restarts += problem.evaluations - plan.began


def run_a_population(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    plan.population = next_population(plan.constants, plan.rounds, plan.dearest_evolution, problem, rng)
    plan.rounds, plan.began = plan.rounds + 1, problem.evaluations
    return plan.population


def polish(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    """A descent finishes what a collapsed population has found, unless that is far from the best."""
    if isinstance(population := plan.population, Evolution):
        plan.dearest_evolution = max(plan.dearest_evolution, problem.evaluations - plan.began)
    if population.is_outdone(problem, margin=10):
        return None
    plan.then(resume_the_population)
    return _descent(problem, population.x, population.radius, longest=50)


def resume_the_population(plan: Plan, problem: Problem, rng: Generator) -> Part | None:
    """If the descent failed or gained little, the function is too rough for it, so the population goes on."""
    population = plan.population
    if isinstance(population, Gaussian) and left(problem) <= 10 * problem.dimension:
        population.end = horizon(problem)
    is_finished = plan.part.has_converged and population.score - plan.part.score > 0.1 * population.spread
    if is_finished or population.has_stalled or problem.evaluations >= population.end:
        plan.then(descend_on_integers)
        return None
    population.finest *= 1e-4
    plan.then(polish)
    return population


def _descent(problem: Problem, x: Floats, radius: float, longest: int = 200) -> Part | None:
    """`longest` is its most evaluations for each variable."""
    if has_only_integers(problem):
        return None
    return limited(LocalSearch(problem, x, max(radius, 1e-12)), problem, longest * problem.dimension)
