"""What the runner relies on in every algorithm, as one check that a plug-in's tests can call."""

import functools
import inspect
import math
import pickle
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from algorithms.base import Algorithm
from algorithms.de import DE
from algorithms.driver import Search
from algorithms.loop.replaced import built_in_of, is_replaced
from algorithms.problem import GuardedProblem, Problem, counter_of
from algorithms.stages import Stages
from desp_simd.compiling import Floats

__all__ = ["check_algorithm"]

Landscape = Callable[[Floats], Floats]
"""Values from points scaled to the unit cube."""

_BUDGET = 3001  # A prime, so that no population divides it.
_BOUNDS = np.array([(-5.0, 5.0), (0.1, 0.3), (-1000.0, -1.0), (2.0, 2.0 + 1e-9), (0.0, 7.0)])


def check_algorithm(
    algorithm: Algorithm | Callable[[Problem, Generator], object], *, guarded: bool = True
) -> None:
    """Make some short runs, and raise an error at the first rule that the algorithm breaks.

    An algorithm must spend exactly its budget within the bounds, work at any dimension, take all its random
    numbers from `rng`, survive NaN and infinite values, resume from a checkpoint as if it had not stopped,
    and stop at a target. A DE variant that replaces `should_restart` is also made to restart. One that uses
    `per_individual` or `newcomers` is made to grow and to shrink.

    Parameters
    ----------
    algorithm : Algorithm or callable
        An instance, or a function `search(problem, rng)`. A function has no checkpoints and no generations,
        and it may return before its budget is spent.
    guarded : bool, default True
        If False, the algorithm gets the unchecked `Problem` that the built-ins get.

    Raises
    ------
    AssertionError
        Its message names the rule, and says what happened.

    Examples
    --------
    >>> from algorithms import DE
    >>> from algorithms.contract import check_algorithm
    >>> check_algorithm(DE(strategy="best/1"))
    """
    if isinstance(algorithm, type) or not (isinstance(algorithm, Algorithm) or callable(algorithm)):
        raise TypeError(f"expected an instance, as in MySearch(), or a search function; got {algorithm!r}")

    def new_run(
        landscape: Landscape = _bowl,
        *,
        dimension: int = 7,
        seed: int = 0,
        budget: int | None = _BUDGET,
        generations: int | None = None,
        target: float | None = None,
        running: Any = algorithm,
    ) -> _Run:
        witness = _Witness(landscape, dimension)
        problem = (GuardedProblem if guarded else Problem)(
            witness, *witness.box, budget=budget, generations=generations, optimum=0.0, target=target
        )
        fitted = running.for_dimension(dimension) if isinstance(running, Algorithm) else running
        return _Run(Search(fitted, problem, np.random.default_rng(seed)), witness)

    promises = _PROMISES | (_promises_of_variant(algorithm) if isinstance(algorithm, Stages) else {})
    for promise, check in promises.items():
        if check in (_check_resuming, _check_generations) and not isinstance(algorithm, Algorithm):
            continue
        try:
            check(new_run)
        except Exception as error:
            cause = error if isinstance(error, AssertionError) else f"{type(error).__name__}: {error}"
            raise AssertionError(f"{algorithm!r} must {promise}: {cause}") from error


def _require(holds: object, cause: str) -> None:
    if not holds:  # Not `assert`, which `python -O` removes.
        raise AssertionError(cause)


@functools.cache
def _minimiser(dimension: int) -> Floats:
    """Near a corner, so that many steps overshoot the box."""
    return np.resize([0.02, 0.97], dimension)


def _bowl(U: Floats) -> Floats:
    return np.asarray(np.square(U - _minimiser(U.shape[1])).sum(axis=1))


def _holed_bowl(U: Floats) -> Floats:
    """The way down leads into NaN, +inf and -inf."""
    values = _bowl(U)
    values[U[:, 2] < 0.2], values[U[:, 1] > 0.8], values[U[:, 0] < 0.2] = -math.inf, math.inf, math.nan
    return values


class _Witness:
    """The objective. It keeps its own account of what was evaluated, apart from the Problem's."""

    def __init__(self, landscape: Landscape, dimension: int) -> None:
        self.landscape = landscape
        self.box = tuple(np.resize(_BOUNDS, (dimension, 2)).T.copy())
        self.points: list[bytes] = []
        self.values: list[float] = []

    def __call__(self, X: Floats) -> Floats:
        lower, upper = self.box
        inside = (lower <= X) & (upper >= X)
        if not inside.all():
            raise AssertionError(f"it evaluated {X[~inside.all(axis=1)][0]}, which is outside the bounds")
        values = self.landscape((X - lower) / (upper - lower))
        self.points += map(np.ndarray.tobytes, X)
        self.values += values.tolist()
        return values


class _Run:
    def __init__(self, search: Search, witness: _Witness) -> None:
        self.search, self.witness = search, witness

    def finish(self) -> "_Run":
        self.search.advance(lambda: False)
        return self

    def require_true_account(self) -> None:
        problem, points, values = self.search.problem, self.witness.points, self.witness.values
        _require(values, "it returned without calling problem.evaluate")
        may_return_early = not isinstance(self.search.algorithm, Algorithm)
        _require(
            len(values) == problem.evaluations and (may_return_early or len(values) == problem.budget),
            f"with a budget of {problem.budget} at D={problem.dimension}, the objective saw "
            f"{len(values)} points and the problem counted {problem.evaluations}",
        )
        ranked = np.where(np.isfinite(values), values, math.inf)
        _require(
            problem.best_value == ranked.min() and problem.best_x.tobytes() == points[ranked.argmin()],
            f"the result, of value {problem.best_value}, is not the best point seen, of value {ranked.min()}",
        )


_NewRun = Callable[..., _Run]


def _check_budgets(new_run: _NewRun) -> None:
    for budget in (1, 7, 1003, _BUDGET):
        new_run(budget=budget).finish().require_true_account()


def _check_dimensions(new_run: _NewRun) -> None:
    for dimension in (1, 2, 8, 23):
        new_run(dimension=dimension, budget=1003).finish().require_true_account()


def _check_seeds(new_run: _NewRun) -> None:
    first, other, again = (new_run(seed=seed).finish().witness.points for seed in (1, 2, 1))
    _require(first == again, "two runs with one seed evaluated different points")
    _require(first != other, "runs with different seeds evaluated the same points")


def _check_awkward_values(new_run: _NewRun) -> None:
    new_run(_holed_bowl).finish().require_true_account()
    for constant in (0.0, math.nan):
        new_run(lambda U, value=constant: np.full(len(U), value)).finish().require_true_account()


def _check_resuming(new_run: _NewRun, pickles_algorithm: bool = True) -> None:
    unbroken, broken = new_run().finish(), new_run()
    while not broken.search.advance(lambda: True):
        algorithm = broken.search.algorithm
        checkpoint = pickle.dumps(
            broken.search if pickles_algorithm else replace(broken.search, algorithm=print)
        )
        if broken.search.problem.generation <= 3:
            # A worker does other runs in between, which overwrite anything kept outside the state.
            new_run(seed=1).search.advance(lambda: True)
        broken.search = pickle.loads(checkpoint)
        if not pickles_algorithm:
            broken.search.algorithm = algorithm
        counter_of(broken.search.problem).attach(broken.witness)
    _require(
        broken.witness.points == unbroken.witness.points,
        "the resumed run evaluated other points; keep all that changes in the state",
    )
    broken.require_true_account()


def _check_generations(new_run: _NewRun) -> None:
    for budget in (10**9, None):
        try:
            run = new_run(budget=budget, generations=5).finish()
        except ValueError as refusal:
            if budget is None and "budget" in str(refusal):
                return
            raise
        problem = run.search.problem
        _require(problem.generation == 5, f"it made {problem.generation} generations of 5")
        _require(problem.evaluations == len(run.witness.values), "some evaluations were not counted")


def _check_target(new_run: _NewRun) -> None:
    whole = new_run().finish().witness
    hit = int(np.argmin(whole.values[: _BUDGET // 2]))
    problem = new_run(target=whole.values[hit]).finish().search.problem
    _require(
        problem.evaluations == hit + 1 and problem.best_x.tobytes() == whole.points[hit],
        f"it stopped at evaluation {problem.evaluations}, but the first hit is evaluation {hit + 1}",
    )


def _promises_of_variant(variant: Any) -> dict[str, Callable[[_NewRun], None]]:
    """Short runs may never meet the variant's own conditions for a restart or for growth, so force them."""
    kind: Any = type(variant)

    def should_restart(self: Any, state: Any, problem: Problem, rng: Generator) -> bool:
        return bool(kind.should_restart(self, state, problem, rng)) or problem.generation == 3

    def next_size(self: Any, state: Any, problem: Problem, rng: Generator) -> int:
        size = kind.next_size(self, state, problem, rng)
        return int({2: size + 3, 4: max(size - 2, min(size, 6))}.get(problem.generation, size))

    def check(method: Callable[..., Any], new_run: _NewRun) -> None:
        forced: Any = type(kind.__name__, (kind,), {"__module__": kind.__module__, method.__name__: method})
        _check_resuming(functools.partial(new_run, running=forced.model_construct(**dict(variant))), False)

    def check_resizing(new_run: _NewRun) -> None:
        built_in: Any = built_in_of(kind) if not inspect.isabstract(built_in_of(kind)) else DE
        own, inherited = (_array_names(new_run(running=each)) for each in (variant, built_in()))
        if own - inherited or is_replaced(kind, "newcomers"):
            check(next_size, new_run)

    promises = {"let its population grow and shrink": check_resizing}
    if is_replaced(kind, "should_restart"):
        return {"begin again when it restarts": functools.partial(check, should_restart), **promises}
    return {**promises}


def _array_names(run: _Run) -> set[str]:
    run.search.advance(lambda: True)
    return set(getattr(run.search.state, "_first_values", ()))


_PROMISES: dict[str, Callable[[_NewRun], None]] = {
    "spend exactly its budget, inside the bounds": _check_budgets,
    "work at any dimension": _check_dimensions,
    "take all its randomness from rng": _check_seeds,
    "survive NaN, infinite and equal values": _check_awkward_values,
    "resume from a checkpoint as if it had not stopped": _check_resuming,
    "obey a limit on generations, or raise a ValueError that asks for a budget": _check_generations,
    "stop at the first hit of a target": _check_target,
}
