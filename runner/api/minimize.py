"""`runner.minimize`: one run, in this process, without a results folder."""

from __future__ import annotations  # Or `help` would spell out numpy's aliases.

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms import Algorithm
from runner.api.best import Best, attach_best, below_optimum_warning, best_of, final_best
from runner.api.keywords import UNSET, Request, read_call
from runner.common.progress import live_progress
from runner.errors import GridError
from runner.run.remote_evaluation import EvaluatorFactory
from runner.run.run import Run
from runner.run.setup import RunSetup, fetch_data
from runner.system.signals import Interruption

if TYPE_CHECKING:
    from runner.run.history import History


def minimize(
    function: str | Callable[..., Any] | Mapping[str, Any],
    bounds: Any = None,
    *,
    algorithm: str | Algorithm | Callable[..., Any] = "de",
    dimension: int | None = None,
    budget: int | float | str | None = None,
    generations: int | str | None = None,
    target: float | None = None,
    seed: int | None = 0,
    optimum: float | None = None,
    vectorized: bool | None = None,
    maximize: bool = UNSET,
    constraints: Any = UNSET,
    integers: Sequence[int] | bool = UNSET,
    integrality: ArrayLike | None = UNSET,
    log_scale: Sequence[int] | bool = UNSET,
    x0: ArrayLike | None = UNSET,
    on_error: str = UNSET,
    args: Any = UNSET,
    workers: int = UNSET,
    progress: bool = UNSET,
    tol: float | None = UNSET,
    time_limit: float | str | None = UNSET,
    callback: Callable[[Best], Any] | None = UNSET,
    history: str | os.PathLike[str] | None = UNSET,
    **params: Any,
) -> Best:
    """Minimise a function within bounds, and return the best point that was found.

    This does one run in the calling process. The result is bit-for-bit that of the same run in `launch`.
    Give at least one of `budget`, `generations`, `tol` and `time_limit`. The run ends at the first of them
    that it reaches, or at `target`.

    Parameters
    ----------
    function : callable, str or dict
        The objective, ``function(x, *args)``, which takes a 1-D array and returns a number. It may also
        be the name of a built-in function, ``"file.py:name"``, or an entry of a grid, such as
        ``{"name": "ackley", "shift": True}``.
    bounds : sequence or scipy.optimize.Bounds, optional
        A ``(low, high)`` pair for each variable, or one pair for all. They must be finite, and equal
        bounds fix a variable. Only a built-in function can do without them.
    algorithm : str, callable or Algorithm, default "de"
        A name that ``runner list`` shows, such as ``"lshade"`` or ``"cmaes"``; ``"file.py:name"``; a
        subclass or an instance of `algorithms.Algorithm`; or a function ``search(problem, rng)``.
    dimension : int, optional
        The number of variables, D. It is needed unless `bounds`, `x0` or the function tells it.
    budget : int or str, optional
        The most evaluations to make: a number, or a multiple of the dimension such as ``"10000*D"``.
    generations : int or str, optional
        The most generations to make, in the same form. The first population is generation 0.
    target : float, optional
        Stop as soon as the error, which is the distance from `optimum`, is at most this.
    seed : int or None, default 0
        The seed of the algorithm's random numbers. None draws one, which the result's `seed` then holds.
    optimum : float, optional
        The best possible value of your objective. `target` and the result's `error` need it.
    vectorized : bool, default False
        If True, the objective takes an array of shape (n, D) and returns n values. Each point is a row,
        whereas SciPy passes columns.
    maximize : bool, default False
        If True, search for the highest value. Results keep the objective's own sign.
    constraints : callable, list or True, optional
        Functions of `x` that return one or more numbers, which must be at most 0. SciPy's
        ``NonlinearConstraint``, ``LinearConstraint`` and dicts keep their own meaning. True says that the
        objective returns ``(value, constraint_values)``. Any feasible point beats any infeasible one.
    integers : sequence of int or bool, optional
        The positions, from 0, of the variables that are integers, or True for all.
    integrality : array_like of bool, optional
        SciPy's form of `integers`: True or False for each variable.
    log_scale : sequence of int or bool, optional
        The positions of the variables to search on a logarithmic scale, or True for all. Their bounds
        must not include 0.
    x0 : array_like, optional
        A starting point within the bounds. It is evaluated first.
    on_error : {"fail", "worst"}, default "fail"
        What an exception in the objective does: it ends the run, or its point ranks worst.
    args : tuple, optional
        Further arguments for the objective, and for constraints that need them.
    workers : int, default 1
        The number of processes that evaluate a generation in parallel, or -1 for every core. They take
        some seconds to start, so this pays only for a slow objective.
    progress : bool, default False
        If True, show a progress bar with the best value so far.
    tol : float, optional
        Stop once the best value no longer improves by more than this, in the objective's own units. To be
        sure of that, the run goes on at least as long again as it took to make its last improvement.
    time_limit : float or str, optional
        Stop after this many seconds, or after a duration such as ``"10m"`` or ``"1h30m"``. A call of the
        objective that is under way is not interrupted.
    callback : callable, optional
        ``callback(best)`` gets the `Best` so far after each generation, or after each batch of points if the
        algorithm is a plain function or another library's. If it returns True, the run stops.
    history : str or path, optional
        A Parquet file that keeps every evaluation as it happens. If the file exists, its points are not
        evaluated again, so the same call continues a run that was killed. A file of another objective or
        other bounds is refused.
    **params
        The algorithm's parameters, such as ``population_size=50``. ``runner list`` shows them.

    Returns
    -------
    Best
        The best point `x`, its `best_value`, the convergence history and more. `success` and `message` say
        how the run ended.

    Raises
    ------
    RunnerError
        If an argument is wrong. The objective's own exceptions pass through. Any exception that ends the
        run, KeyboardInterrupt too, has the result so far, or None, as its attribute ``best``.

    See Also
    --------
    Optimizer : The same search by ask and tell, for evaluations that happen elsewhere.
    launch : Run many algorithms, functions and seeds, and store the results.

    Notes
    -----
    If your own algorithm has a parameter with the name of a keyword from `maximize` on, the algorithm gets
    the value. So does another library's method that has a `tol` of its own. To reach the keyword of
    `minimize` instead, prefix it: ``**{"runner.x0": start}``.

    Examples
    --------
    >>> import runner
    >>> def cost(x):
    ...     return (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2
    >>> best = runner.minimize(cost, [(-5, 5), (-5, 5)], budget=5000)
    >>> best.x.round(3).tolist(), best.evaluations
    ([1.0, 2.5], 5000)

    Stop when the search has converged:

    >>> best = runner.minimize(cost, [(-5, 5), (-5, 5)], algorithm="cmaes", tol=1e-9)
    >>> best.success, best.message
    (True, 'Converged: the best value no longer improves by more than tol=1e-09.')

    Make the first variable an integer, and require that x[0] + x[1] is at most 3:

    >>> best = runner.minimize(
    ...     cost, [(-5, 5), (-5, 5)], budget=5000, integers=[0], constraints=lambda x: x[0] + x[1] - 3
    ... )
    >>> best.x.round(3).tolist(), best.violation
    ([1.0, 2.0], 0.0)

    Run another algorithm on a built-in function, until the error is small enough:

    >>> best = runner.minimize("sphere", dimension=10, algorithm="lshade", budget="10000*D", target=1e-8)
    >>> best.error <= 1e-8
    True
    """
    request = read_call(dict(locals()), minimize)
    cell = request.cell
    setup = RunSetup(cell, fetch_data(cell.function), has_history=bool(request.history))
    stopping = request.stopping(setup.space)
    if cell.time_limit:
        from runner.run.precompile import precompile  # It brings in the store.

        precompile(cell, setup.data)  # So that compiling does not use up the time.
    with (
        _history(request, setup) as kept,
        _evaluators(request.workers if cell.function.plugins else 1) as helpers,
    ):
        seed = kept.seed if kept else request.seed
        stopping.clock = kept.seconds if kept else None
        if callback := request.callback:
            stopping.callback = lambda: _asks_to_stop(callback, best_of(run, cell, seed))
        run: Run = Run(setup, seed, helpers=helpers, stopping=stopping, answerer=kept)
        try:
            with live_progress(run.standing) if request.shows_progress else contextlib.nullcontext():
                run.advance(bool)
            remark = run.remark()
        except BaseException as error:
            attach_best(error, run, cell, seed)
            raise
        finally:
            run.close()
    best = final_best(run, cell, seed)
    for doubt in filter(None, (remark, below_optimum_warning(best))):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return best


def _asks_to_stop(callback: Callable[[Best], Any], best: Best) -> bool:
    """Only True does: `lambda best: file.write(...)` returns a number, and means nothing by it."""
    try:
        answer = callback(best)
    except StopIteration:  # As in SciPy.
        return True
    return isinstance(answer, bool | np.bool_) and bool(answer)


@contextlib.contextmanager
def _history(request: Request, setup: RunSetup) -> Iterator[History | None]:
    if not request.history:
        yield None
        return
    from runner.run.history import History  # It brings in pyarrow.
    from runner.run.history_file import most_rows

    function = request.cell.function
    if (request.cell.budget or 0) > (most := most_rows(function.dimension)):
        raise GridError(
            f"history: at D={function.dimension} it holds at most {most:,} evaluations; lower `budget`"
        )
    history = History(request.history, function, setup.name, request.seed)
    with history.opened(takes_its_seed=request.has_drawn_seed):
        yield history


@contextlib.contextmanager
def _evaluators(workers: int) -> Iterator[EvaluatorFactory | None]:
    if workers == 1:
        yield None
        return
    from runner.backends.choice import Backend  # It brings in the store and pandas, which one worker spares.

    with contextlib.ExitStack() as stack:
        with Interruption() as interruption:  # It gives the caller's signal handlers back.
            stack.enter_context(Backend(workers, spread=True).ray(1, interruption))
        from runner.backends.ray.evaluators import helpers

        yield helpers(workers)
