"""`runner.Optimizer`: the run of `minimize`, by ask and tell."""

from __future__ import annotations  # Or `help` would spell out numpy's aliases.

import contextlib
import copy
import pickle
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike, NDArray

from algorithms import Algorithm
from desp_simd.compiling import Floats
from functions.function import box
from runner.api.best import Best, below_optimum_warning, best_of, final_best
from runner.api.keywords import UNSET, Request, read_call
from runner.common.formatting import counted
from runner.common.return_values import real
from runner.errors import GridError, RunnerError
from runner.run.evaluation import constraint_values
from runner.run.setup import RunSetup
from runner.run.told_run import Told, ToldObjective, ToldRun

_ONLY_FOR_MINIMIZE = {
    "history": "pickle the optimizer to keep its state",
    "callback": "look at `best` in your own loop",
    "on_error": "tell NaN for a measurement that failed",
    **dict.fromkeys(("workers", "vectorized", "args", "progress"), "you evaluate the points yourself"),
}


class Optimizer:
    """An optimiser that asks for points and is told their values, for evaluations that happen elsewhere.

    It works with every algorithm, and can be pickled between any two calls. It asks for the points that
    `minimize` would evaluate with the same keywords and the same seed; see also `name`.

    Parameters
    ----------
    bounds : sequence or scipy.optimize.Bounds
        A ``(low, high)`` pair for each variable, or one pair for all.
    algorithm, dimension, budget, generations, target, seed, optimum
        As in `minimize`.
    name : str, default "<lambda>"
        The name of the objective. With any algorithm but ``auto``, the random numbers also depend on the
        function's name, so pass ``name=f.__name__`` to repeat ``minimize(f, ...)`` exactly.
    maximize, integers, integrality, log_scale, x0, tol
        As in `minimize`.
    constraints : callable, list or True, optional
        As in `minimize`. True says that the constraints are measured, and told with each value.
    time_limit : float or str, optional
        The run ends at the first `tell` that comes this long after the first `ask`. The time in which
        the optimizer lies in a pickle counts too.
    **params
        The algorithm's parameters, such as ``population_size=8``.

    Raises
    ------
    RunnerError
        If an argument is wrong.

    Examples
    --------
    >>> import runner
    >>> optimizer = runner.Optimizer([(-5, 5), (-5, 5)], algorithm="cmaes", budget=500, seed=1)
    >>> while not optimizer.done:
    ...     X = optimizer.ask()
    ...     optimizer.tell([(x[0] - 1) ** 2 + (x[1] - 2.5) ** 2 for x in X])
    >>> optimizer.best.x.round(3).tolist(), optimizer.best.evaluations
    ([1.0, 2.5], 500)
    """

    def __init__(
        self,
        bounds: Any,
        *,
        algorithm: str | Algorithm | Callable[..., Any] = "de",
        dimension: int | None = None,
        budget: int | float | str | None = None,
        generations: int | str | None = None,
        target: float | None = None,
        seed: int | None = 0,
        optimum: float | None = None,
        name: str = "<lambda>",
        maximize: bool = UNSET,
        constraints: Any = UNSET,
        integers: Sequence[int] | bool = UNSET,
        integrality: ArrayLike | None = UNSET,
        log_scale: Sequence[int] | bool = UNSET,
        x0: ArrayLike | None = UNSET,
        tol: float | None = UNSET,
        time_limit: float | str | None = UNSET,
        **params: Any,
    ) -> None:
        arguments = {key: value for key, value in locals().items() if key != "self" and value is not UNSET}
        if not isinstance(name, str) or not name.strip():
            raise GridError(f"name: expected the objective's name, such as f.__name__; got {name!r:.60}")
        if callable(bounds) or bounds is None:
            raise GridError(
                "Optimizer takes no function. Its first argument is `bounds`, as in [(-5, 5), (0, 1)]"
            )
        arguments["bounds"] = list(bounds) if isinstance(bounds, Iterator) else bounds
        self._arguments = {key: _own_copy(value) for key, value in arguments.items()}
        self._told, self._began = Told(), 0.0
        self._question: Floats | None = None
        self._best: Best | None = None
        self._pairs: list[list[float]] = []
        self._is_asked, self._width = False, 0
        self._live: tuple[ToldRun, Request] | None = None
        self._advance()

    @property
    def done(self) -> bool:
        """Whether the run has ended. `best.message` then says why."""
        return self._question is None

    @property
    def best(self) -> Best | None:
        """The result so far, as `minimize` returns it, or None before the first `tell`."""
        return self._best

    def ask(self) -> NDArray[np.float64]:
        """Return the points to evaluate next. Until `tell` is called, it returns the same points again.

        Returns
        -------
        ndarray of shape (n, D)
            A point in each row. The algorithm decides how many there are, which may change.

        Raises
        ------
        RunnerError
            If the run has ended.

        Examples
        --------
        >>> import runner
        >>> runner.Optimizer([(-5, 5)] * 3, budget=100, population_size=8).ask().shape
        (8, 3)
        """
        if self._question is None:
            raise RunnerError(self._is_over)
        self._is_asked, self._began = True, self._began or time.time()
        return self._question.copy()

    def tell(self, values: Any) -> None:
        """Give the values of the points that `ask` returned.

        Parameters
        ----------
        values : sequence
            A number for each point, in their order, and NaN for a measurement that failed. With
            ``constraints=True``, a pair ``(value, constraint_values)`` for each point, or NaN in its place.

        Raises
        ------
        RunnerError
            If the values do not fit the points, or if those have been told already. Nothing changes then.

        Examples
        --------
        >>> import runner
        >>> optimizer = runner.Optimizer([(-5, 5)] * 3, budget=100, population_size=4)
        >>> X = optimizer.ask()
        >>> optimizer.tell([3.2, float("nan"), 1.5, 7.0])
        >>> optimizer.best.best_value
        1.5
        """
        if self._question is None:
            raise RunnerError(self._is_over)
        if not self._is_asked:
            raise RunnerError("no points are waiting for values: call ask() before each tell()")
        rows, told = self._rows(values, len(self._question)), self._told
        count, checkpoint, seconds = len(told.rows), told.checkpoint, told.seconds
        try:
            told.add(self._question, rows)
            told.seconds = time.time() - self._began
            doubts = self._advance()
        except BaseException:  # As from a constraint, or Ctrl-C. The values can be told again.
            self._close()
            told.cut(count)
            told.checkpoint, told.seconds = checkpoint, seconds
            raise
        self._width = max(self._width, *map(len, rows))
        for doubt in doubts:
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)

    @property
    def _is_over(self) -> str:
        return f"the run has ended, as `done` shows. {self._best.message if self._best else ''}"

    def _rows(self, values: Any, count: int) -> list[Floats]:
        if isinstance(values, str | bytes | Mapping | set):
            raise RunnerError(f"tell takes a list with a value for each point, got {values!r:.60}")
        try:
            items = list(values)
        except TypeError:
            items = [values]
        if len(items) != count:
            raise RunnerError(f"tell got {counted(len(items), 'value')} for {counted(count, 'point')}")
        rows = [_row(item, place, self._is_measured) for place, item in enumerate(items)]
        if len(widths := {self._width, *map(len, rows)} - {0, 1}) > 1:
            numbers = " and ".join(str(width - 1) for width in sorted(widths))
            raise RunnerError(f"tell needs equally many constraint values for each point, got {numbers}")
        return rows

    def _advance(self) -> list[str]:
        """Go on to the next question, and return the warnings if there is none."""
        if not self._live or self._live[0].is_lost:
            self._start()
        assert self._live
        live, request = self._live
        live.advance()
        run, doubts = live.run, []
        if live.question is None:
            best = final_best(run, request.cell, request.seed)
            try:
                doubts = [run.remark(), below_optimum_warning(best)]
            except ValueError:  # That no value was finite is in the message, and no reason to lose them.
                if not best.evaluations:
                    raise
            self._live = None
        else:
            best = best_of(run, request.cell, request.seed)
        self._best, self._question, self._is_asked = best if best.evaluations else None, live.question, False
        return [doubt for doubt in doubts if doubt]

    def _start(self) -> None:
        objective = ToldObjective(self._arguments["name"])
        read = (
            {"bounds": iter(self._pairs)} if self._pairs else {}
        )  # So that no doubt about them is repeated.
        try:
            request = read_call(self._arguments | {"function": objective} | read, Optimizer)
        except GridError as error:
            params = self._arguments["params"]
            hints = [
                f"An Optimizer has no `{k}`: {why}." for k, why in _ONLY_FOR_MINIMIZE.items() if k in params
            ]
            raise GridError("\n".join([str(error).replace("<lambda>: ", ""), *hints])) from None
        function = request.cell.function
        self._arguments["seed"] = request.seed
        self._pairs = np.column_stack(box(function.bounds, function.dimension)).tolist()
        self._is_measured = function.terms.returns_constraints
        setup = RunSetup(request.cell, None)
        live = ToldRun(setup, request.seed, request.stopping(setup.space), objective, self._told)
        self._live = live, request
        self._closer = weakref.finalize(self, live.close)

    def _close(self) -> None:
        if self._live:
            self._live = None
            self._closer()

    def __getstate__(self) -> dict[str, Any]:
        """Lambdas and a script's functions go by value, so that another program can load them."""
        state = {name: value for name, value in vars(self).items() if name != "_closer"}
        return state | {"_arguments": cloudpickle.dumps(self._arguments), "_live": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _arguments=pickle.loads(state["_arguments"]))

    def __copy__(self) -> Optimizer:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        evaluations = counted(self._best.evaluations if self._best else 0, "evaluation")
        return f"<Optimizer after {evaluations}{', done' * self.done}>"


def _own_copy(value: Any) -> Any:
    """The run may be set up again much later, when the caller has changed its lists and arrays."""
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) is dict:
        return {key: _own_copy(item) for key, item in value.items()}
    return type(value)(map(_own_copy, value)) if type(value) in (list, tuple) else value


def _row(item: Any, place: int, is_measured: bool) -> Floats:
    with contextlib.suppress(TypeError):
        if is_measured and isinstance(item, tuple | list | np.ndarray) and len(item) == 2:
            if (value := real(item[0])).size == 1 and len(limits := constraint_values(item[1]).ravel()):
                return np.append(value, limits)
        elif (value := real(item)).size == 1 and (not is_measured or np.isnan(value).all()):
            return value.reshape(1)
    expected = "a pair (value, constraint_values) of numbers" if is_measured else "a number"
    hint = " For measured constraints, pass constraints=True." * (isinstance(item, tuple) and not is_measured)
    raise RunnerError(
        f"tell needs {expected} for each point, or NaN if the measurement failed; values[{place}] is "
        f"{item!r:.60}.{hint}"
    )
