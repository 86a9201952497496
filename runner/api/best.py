"""`Best`, the result of a single run."""

from __future__ import annotations  # Or `help` would spell out numpy's aliases.

import contextlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from functions.function import box
from runner.common.structure import Structure
from runner.errors import LUCKY_DRAW
from runner.grid.model import Cell
from runner.run.objective import spelled
from runner.run.run import Run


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

    @property
    def fun(self) -> float:
        """SciPy's name for `best_value`."""
        return self.best_value

    @property
    def nfev(self) -> int:
        """SciPy's name for `evaluations`."""
        return self.evaluations


def best_of(run: Run, cell: Cell, seed: int) -> Best:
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


def attach_best(error: BaseException, run: Run, cell: Cell, seed: int) -> None:
    best = best_of(run, cell, seed) if run.figures().has_a_point else None
    with contextlib.suppress(AttributeError):  # A frozen dataclass takes neither.
        if run.failed_at:
            error.add_note(f"It failed {run.failed_at}")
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
