"""`auto`: a local search, CMA-ES, DE and learned partitions, which take turns on one problem.

plan.py says which part runs when, and docs/explanation/auto.md says why.
"""

from numpy.random import Generator

from algorithms.auto.constants import Constants
from algorithms.auto.plan import Plan
from algorithms.base import Algorithm
from algorithms.problem import Problem
from algorithms.quiet import quiet_arithmetic


class Auto(Algorithm):
    """Chooses among a local search, CMA-ES and DE by the budget and by what it finds. Try it first.

    It has no parameters. It follows constraints by their own values, and it searches integer variables too.

    Examples
    --------
    >>> import runner
    >>> best = runner.minimize("rosenbrock", dimension=5, algorithm="auto", budget=1000, seed=0)
    >>> bool(best.error < 1e-8)
    True
    """

    def start(self, problem: Problem, rng: Generator) -> Plan:
        plan = Plan(self._constants())
        plan.part = plan.next_part(problem, rng)
        self.step(plan, problem, rng)
        return plan

    def step(self, state: Plan, problem: Problem, rng: Generator) -> None:
        self._run_stride(state, problem, rng, 1)

    def _constants(self) -> Constants:
        return Constants()

    def _runs_in_strides(self) -> bool:
        return type(self).step is Auto.step

    def _run_stride(self, state: Plan, problem: Problem, rng: Generator, generations: int) -> None:
        with quiet_arithmetic(problem):
            if state.part.stride(problem, rng, generations) or problem.evaluations >= state.part.end:
                state.part = state.next_part(problem, rng)
