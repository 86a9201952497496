"""Lets an algorithm that plans by its budget run without one: in rounds, each twice as long as the last.

To the algorithm, a round is a whole run whose `x0` is the best point so far. A schedule that followed the
clock instead would make every run different, and no run could be continued from its history.
"""

import math

from algorithms.auto import Auto
from algorithms.auto.constants import MANY_VARIABLES
from algorithms.catalogue import ALGORITHMS
from algorithms.driver import Search
from algorithms.problem import counter_of
from algorithms.recording.trace import has_hit_target

_FIRST_PER_VARIABLE = 1000
NEED_NO_BUDGET = ("auto", "cmaes", "de", "deahcspx", "desp", "jade", "pso", "random", "shade")
"""Any other algorithm may have a schedule, and so may a variant of these."""


def first_budget(algorithm: object, dimension: int) -> int | None:
    """Of a run that has neither a budget nor a limit on generations. None if it needs no rounds."""
    uses_partitions = isinstance(algorithm, Auto) and dimension > MANY_VARIABLES
    if any(type(algorithm) is ALGORITHMS[name] for name in NEED_NO_BUDGET) and not uses_partitions:
        return None
    return _FIRST_PER_VARIABLE * dimension


def begin_next_round(search: Search) -> bool:
    """After a round has ended. False if the run has ended with it."""
    problem, counter = search.problem, counter_of(search.problem)
    # A plain function may return a little early, to keep its batches whole. Much earlier, it is finished.
    if not problem.budget or has_hit_target(counter.tally) or problem.evaluations < problem.budget / 2:
        return False
    problem.budget = counter.budget = counter.left = 2 * problem.budget
    counter.evaluations, counter.is_closed, counter.restarted_at = 0, False, 0.0
    counter.first_generation = counter.generation + 1
    problem._x0 = problem.best_x if math.isfinite(problem.best_value) else None
    search.state, search.started = None, False
    return True
