"""One evaluation: the objective and the constraints at the user's point, as a number to minimise.

On a constrained problem, an evaluation yields a row of numbers for each point: that score, then the
objective's value, negated if it is maximised, then the constraints' values.
"""

import copy
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from desp_simd.compiling import Floats
from functions import Function, catalogue
from functions.function import Batch
from runner.common.return_values import TRANSPOSE, WrongReturn, as_array, one_value, real, value_for_each
from runner.grid.model import FunctionChoice
from runner.grid.scipy_constraints import Between, EqualityWatch, Sides
from runner.plugins.objects.plugin import load_together
from runner.run.constraints import scored, violations

Call = Callable[[Floats], Any]


def evaluation(function: FunctionChoice, built_in: Batch | None) -> Call:
    """It takes a point, or with `is_batched` many. Each has its own copies of objects from a notebook."""
    terms, loaded = function.terms, load_together(function.plugins)
    constraints: list[tuple[Call, bool]] = []
    own: Call | None
    if built_in is None:
        target = loaded.pop(0)
        objective = _bound(target, terms.args, function.arguments)
        own = target.constraints if isinstance(target, Function) and target.is_constrained else None
    else:
        objective, own = built_in, catalogue.find(str(function.source)).constraints
    if own:
        constraints.append((own, True))
    for target, constraint in zip(loaded, terms.constraints, strict=True):
        bound = _bound(target, constraint.args, constraint.arguments)
        if isinstance(target, Between):
            number = len(constraints) - bool(own) + 1
            bound = EqualityWatch(target, number) if target.equalities.any() else target.sides
        constraints.append((bound, constraint.vectorized))
    if not (terms.maximize or terms.constrained):
        return objective
    score = _Score(objective, function.vectorized, constraints, terms.returns_constraints, terms.maximize)
    return score.of_many if is_batched(function) else score.of_one


def checked(returned: Any, x: Floats, is_constrained: bool) -> Floats | float:
    """What an `evaluation` returned for x, which is a point or rows of them, as numbers."""
    if is_constrained:
        return cast(Floats, returned)
    return value_for_each(returned, x) if x.ndim == 2 else one_value(returned)


def loose_equalities(call: Call) -> list[str]:
    """Warnings about the values that an `evaluation` has seen so far."""
    score = getattr(call, "__self__", None)
    constraints = [constraint for constraint, _ in score.constraints] if isinstance(score, _Score) else []
    return [doubt for each in constraints if isinstance(each, EqualityWatch) and (doubt := each.doubt())]


def is_batched(function: FunctionChoice) -> bool:
    """A built-in goes point by point with the user's constraints, so that a failure names its point."""
    return function.vectorized and not (isinstance(function.source, str) and function.terms.constraints)


def own_copies(arguments: dict[str, Any]) -> dict[str, Any]:
    """Code that changes a list it was given must not reach the next run through it."""
    return {
        k: copy.deepcopy(v) if isinstance(v, list | dict | np.ndarray) else v for k, v in arguments.items()
    }


def _bound(target: Callable[..., Any], args: tuple[Any, ...], arguments: dict[str, Any]) -> Call:
    bound = functools.partial(target, **own_copies(arguments))
    return functools.partial(_with_args, bound, args) if args else bound


def _with_args(target: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return target(x, *args)


@dataclass
class _Score:
    objective: Call
    vectorized: bool
    constraints: list[tuple[Call, bool]]
    """Each with whether it is vectorized."""
    returns_constraints: bool
    maximize: bool

    def of_one(self, x: Floats) -> Floats | float:
        if self.vectorized:
            return cast(Floats, self.of_many(x[None])[0])
        value, limits = self._split(self.objective(x.copy()))
        value = -one_value(value) if self.maximize else one_value(value)
        if not (limits or self.constraints):
            return value
        found = [*map(_at_a_point, limits), *(_one(*constraint, x) for constraint in self.constraints)]
        score = scored(np.array([value]), violations(np.concatenate([one.excess for one in found])[None]))
        return np.concatenate([score, [value], *(one.each for one in found)])

    def of_many(self, X: Floats) -> Floats:
        returned, limits = self._split(self.objective(X.copy()))
        values = -value_for_each(returned, X) if self.maximize else value_for_each(returned, X)
        found = [_in_rows(each, X) for each in limits]
        for constraint, vectorized in self.constraints:
            if vectorized:
                found.append(_in_rows(constraint(X.copy()), X))
            else:
                excess, each = zip(*(_at_a_point(constraint(x)) for x in X.copy()), strict=True)
                found.append(Sides(_in_rows(list(excess), X).excess, np.array(each)))
        if not found:
            return values
        scores = scored(values, violations(np.hstack([one.excess for one in found])))
        return np.column_stack([scores, values, *(one.each for one in found)])

    def _split(self, returned: Any) -> tuple[Any, list[Any]]:
        if not self.returns_constraints:
            return returned, []
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise WrongReturn(
                f"the objective returned {returned!r:.60}; with `constraints: true` it must return two "
                "things, as in `return value, [g1, g2]`"
            )
        return returned[0], [returned[1]]


def _one(constraint: Call, vectorized: bool, x: Floats) -> Sides:
    return _at_a_point(
        _in_rows(constraint(x[None].copy()), x[None]).each if vectorized else constraint(x.copy())
    )


def constraint_values(returned: Any) -> Floats:
    values, items = real(returned, "a constraint"), returned if isinstance(returned, list | tuple) else []
    if as_array(returned).dtype.kind == "b" or any(isinstance(item, bool | np.bool_) for item in items):
        raise WrongReturn(
            f"a constraint returned {returned!r:.60}; it must return numbers that are ≤ 0 where it is met, "
            "such as x[0] - 1 for x[0] <= 1"
        )
    return values


def _at_a_point(returned: Any) -> Sides:
    if isinstance(returned, Sides):
        return returned
    return Sides(values := constraint_values(returned).reshape(-1), values)


def _in_rows(returned: Any, X: Floats) -> Sides:
    values = constraint_values(returned)
    if values.ndim > 2 or (values.shape or (1,))[0] != len(X):
        raise WrongReturn(
            f"the constraints have shape {values.shape} for points of shape {X.shape}; "
            "with `vectorized: true` they need a row for each point, as np.column_stack([g1, g2]) gives"
            + f". {TRANSPOSE}"
            * (values.shape[-1:] == X.shape[1:])
        )
    return Sides(rows := values.reshape(len(X), math.prod(values.shape[1:])), rows)
