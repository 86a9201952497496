"""`Best`, the result of a single run."""

from __future__ import annotations  # Or `help` would spell out numpy's aliases.

import contextlib
import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from functions.function import box
from runner.api.keywords import as_keywords
from runner.common.formatting import counted
from runner.common.return_values import WrongReturn
from runner.common.structure import Structure
from runner.errors import LUCKY_DRAW
from runner.grid.model import Cell
from runner.run.objective import spelled
from runner.run.run import Run
from runner.run.stopping import Ending


@dataclass(frozen=True, eq=False)
class Best:
    """The result of `minimize`.

    Attributes
    ----------
    x : ndarray of shape (D,)
        The best point. If no point was feasible, it is the one with the least violation.
    best_value : float
        The objective's value at `x`. It is infinitely bad if no point was feasible.
    error : float or None
        How far `best_value` falls short of the optimum, or None if the optimum is not known.
    evaluations : int
        The number of evaluations that the run made.
    generations : int
        The generation of the last evaluation. The first population is generation 0.
    trace : ndarray of shape (n, 3)
        The convergence history. Each row holds the evaluations, the generation and the best value so far.
    measurements : dict of str to ndarray
        For each name that the algorithm gave to ``problem.log``, rows of evaluations, generation and value.
    violation : float
        The sum of the positive constraint values at `x`. It is 0 if `x` is feasible.
    failed_evaluations : int
        The number of evaluations that raised an exception, under ``on_error="worst"``.
    seed : int
        The seed of the run.
    bounds : ndarray of shape (D, 2)
        The lower and the upper bound of each variable.
    structure : Structure or None
        The variables that interact, if the algorithm found them, as ``learned_partitions`` does.
    success : bool
        True if `x` is feasible and the run reached its `tol` or its `target`. If it was given neither, it
        only has to run to its end. A run that a callback or an exception has stopped is no success.
    message : str
        Why the run ended, as a sentence.

    Examples
    --------
    >>> import runner
    >>> best = runner.minimize("sphere", dimension=3, budget=1000)
    >>> best.x.shape, best.evaluations
    ((3,), 1000)
    >>> evaluations, generations, values = best.trace.T
    >>> float(values[-1]) == best.best_value
    True
    """

    x: NDArray[np.float64]
    best_value: float
    error: float | None
    evaluations: int
    generations: int
    trace: NDArray[np.float64] = field(repr=False)
    measurements: dict[str, NDArray[np.float64]] = field(default_factory=dict, repr=False)
    violation: float = 0.0
    failed_evaluations: int = 0
    seed: int = 0
    bounds: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)), repr=False)
    structure: Structure | None = field(default=None, repr=False)
    success: bool = False
    message: str = "The run has not ended."

    @property
    def fun(self) -> float:
        """SciPy's name for `best_value`."""
        return self.best_value

    @property
    def nfev(self) -> int:
        """SciPy's name for `evaluations`."""
        return self.evaluations

    @property
    def nit(self) -> int:
        """SciPy's name for `generations`."""
        return self.generations


def best_of(run: Run, cell: Cell, seed: int) -> Best:
    """The result so far."""
    found, function = run.figures(), cell.function
    error = None
    if function.optimum is not None:
        excess = found.best_value - function.optimum
        error = 0.0 - excess if function.terms.maximize else excess
    return Best(
        found.x,
        found.best_value,
        error,
        found.evaluations,
        found.generations,
        found.trace,
        run.measurements(),
        found.violation,
        found.failed_evaluations,
        seed,
        np.column_stack(box(function.bounds, function.dimension)),
        None if found.groups is None else Structure._of(function.dimension, found.groups),
    )


def final_best(run: Run, cell: Cell, seed: int) -> Best:
    """The result of a run that is over, with the reason for its end."""
    best, ending, convergence = best_of(run, cell, seed), run.ending(), run.stopping.convergence
    tol = convergence.tol if convergence else 0.0
    message = {
        Ending.TARGET: f"The error has reached the target of {cell.target or 0:g}",
        Ending.CONVERGED: f"Converged: the best value no longer improves by more than tol={tol:g}",
        Ending.STALLED: "The search has stalled without gathering at its best value",
        Ending.GAVE_UP: f"The run gave up after {best.evaluations:,} evaluations",
        Ending.BUDGET: f"The budget of {counted(best.evaluations, 'evaluation')} is spent",
        Ending.GENERATIONS: f"The limit of {counted(cell.generations or 0, 'generation')} is reached",
        Ending.TIME_LIMIT: f"The time limit of {cell.time_limit or 0:g} s is reached",
        Ending.CALLBACK: "The callback stopped the run",
        Ending.HISTORY_FULL: "The history file is full",
        Ending.RETURNED: "The algorithm ended by itself",
    }[ending]
    has_goal = bool(convergence) or cell.target is not None
    success = ending in (Ending.TARGET, Ending.CONVERGED)
    if not success and ending not in (Ending.CALLBACK, Ending.HISTORY_FULL):
        success = not has_goal
        goal = f"converged to tol={tol:g}" if convergence else "reached the target"
        message += f", and the run has not {goal}" * has_goal
    if not math.isfinite(best.best_value):
        lack = "feasible point" if best.violation > 0 else "finite value"
        cause = "The search has stalled" if ending is Ending.CONVERGED else message
        success, message = False, f"{cause}. No {lack} was found"
    return replace(best, success=success, message=f"{message}.")


def attach_best(error: BaseException, run: Run, cell: Cell, seed: int) -> None:
    message = f"{type(error).__name__} stopped the run."
    best = replace(best_of(run, cell, seed), message=message) if run.figures().has_a_point else None
    with contextlib.suppress(AttributeError):  # A frozen dataclass takes neither.
        if isinstance(error, WrongReturn):
            error.args = (as_keywords(str(error)),)
        if run.failed_at:
            error.add_note(as_keywords(f"It failed {run.failed_at}"))
        if not hasattr(error, "best") or isinstance(error.best, Best | None):
            error.best = best  # type: ignore[attr-defined]
        if best:
            error.add_note(
                f"So far, {run.standing()}, at x = {spelled(best.x)}\n"
                "The result so far is this exception's attribute `best`; in a notebook, "
                "use sys.last_value.best."
            )


def below_optimum_warning(best: Best) -> str | None:
    if best.error is None or best.error >= -1e-8 * max(1.0, abs(best.best_value)):
        return None
    return (
        f"the result, {best.best_value:.10g}, is better than the optimum; check `optimum` and `maximize`. "
        f"{LUCKY_DRAW}."
    )
