"""What a user should know about a finished run, in one line."""

import math

from algorithms import Problem
from algorithms.problem import counter_of
from runner.grid.model import ProblemOptions
from runner.plugins.data_files import FileWatch
from runner.plugins.data_versions import MOST_FILES
from runner.plugins.global_rng import ReseedingWatch
from runner.run.objective import ObjectiveState, UserObjective
from runner.run.result import RunResult
from runner.run.search_space import SearchSpace
from runner.run.user_context import UserContext


def remark_on(
    problem: Problem,
    terms: ProblemOptions,
    space: SearchSpace,
    doubt: str | None,
    objective: UserObjective | None,
    user_context: UserContext | None,
    reseeding: ReseedingWatch | None,
    files: FileWatch | None,
) -> str | None:
    """Raises ValueError if the run has no result."""
    evaluations, undefined = counter_of(problem).total, counter_of(problem).undefined
    if not evaluations:
        raise ValueError("the algorithm returned without calling problem.evaluate")
    ledger = objective.ledger if objective else ObjectiveState()
    failures, first = ledger.failures, ledger.first_failure
    raised = f"{failures:,} of {evaluations:,} evaluations raised an exception, the first {first}"
    if not math.isfinite(problem.best_value):
        if failures:
            raise ValueError(f"no finite value: {raised}")
        if undefined:
            kinds = "NaN or +inf" if terms.maximize else "NaN or -inf"
            kinds += ", or had a constraint that was NaN" * terms.constrained
            raise ValueError(f"no finite value in {evaluations} evaluations; {undefined} were {kinds}")
        return f"no finite value: all {evaluations} evaluations gave {'-+'[not terms.maximize]}inf"
    violation = RunResult.of(problem, terms, space, failures).violation if terms.constrained else 0.0
    spread = objective and objective.spread
    remarks = [
        spread
        and spread.drew_noise
        and "the objective drew other random numbers than it would on one worker",
        doubt,
        *(objective.doubts() if objective else ()),
        violation and f"no feasible point in {evaluations:,} evaluations; least violation {violation:.3g}",
        user_context and user_context.edit_warning(),
        reseeding and reseeding.warning,
        files
        and files.has_missed_some
        and f"it read over {MOST_FILES:,} data files, and a change to the later ones would go unnoticed",
        counter_of(problem).is_x0_ignored
        and evaluations > 1
        and "x0 was evaluated, but the algorithm never read `problem.x0`",
        failures and raised,
    ]
    return "; ".join(remark for remark in remarks if isinstance(remark, str)) or None
