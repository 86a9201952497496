"""SciPy's global optimisers, and the methods of its `minimize` that take bounds."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from algorithms.adapters.library import Options
from algorithms.adapters.signatures import keywords
from algorithms.adapters.task import Task
from desp_simd.compiling import Floats

REVISION = 1

_GLOBAL = ("differential_evolution", "dual_annealing", "direct")
_LOCAL = {
    "Nelder-Mead": ("maxiter", "maxfev"),
    "Powell": ("maxiter", "maxfev"),
    "L-BFGS-B": ("maxiter", "maxfun"),
    "TNC": ("maxfun",),
    "SLSQP": ("maxiter",),
    "COBYLA": ("maxiter",),
    "COBYQA": ("maxiter", "maxfev"),
}
"""Each with the limits of its own that the budget replaces."""
_CONSTRAINED = ("SLSQP", "COBYLA", "COBYQA")
"""The methods that are given the constraints' own values."""
_MARGIN = 1e-6
"""They end with violations of up to this size, but only a feasible point counts."""
_OURS = {"func", "x0", "args", "bounds", "rng", "seed", "callback", "workers", "vectorized", "disp", "iprint"}
_NOT_OPTIONS = {"fun", "method", "options", "res"}
_LARGEST_LIMIT = 2**31 - 1  # Some are C ints.
_SHARE_FOR_POLISH = 0.2


def methods() -> list[str]:
    return [*_GLOBAL, *_LOCAL]


def option_names(method: str) -> set[str]:
    if method in _GLOBAL:
        return keywords(getattr(optimize, method)) - _OURS
    # `minimize` tells its options only in prose.
    manual = optimize.show_options("minimize", method, disp=False)
    lists = re.findall(r"^(\w+(?:, \w+)*) ?: ", manual, re.MULTILINE)
    return {name for names in lists for name in names.split(", ")} - _OURS - _NOT_OPTIONS


def corrections(method: str, options: Options, has_integers: bool, is_constrained: bool) -> list[str]:
    return ["polish"] * bool(options.get("polish")) + ["constraints"] * (
        is_constrained and method in _CONSTRAINED
    )


def check_size(method: str, options: Options, dimension: int, budget: int) -> None:
    """`direct` indexes 1.5 · maxfun + 1000 points with a C int, and crashes the process if that overflows."""
    if method != "direct":
        return
    most = int((_LARGEST_LIMIT // max(dimension, 3) - 1001) / 1.5) - 1000
    for name in ("maxfun", "maxiter"):
        if isinstance(options.get(name), int | float) and options[name] > most + 1000:
            raise ValueError(f"at D={dimension}, direct's {name} can be at most {most + 1000:,}")
    if "maxfun" not in options and budget > most:
        raise ValueError(
            f"direct keeps every point that it evaluates, and at D={dimension} it cannot hold more than "
            f"{most:,}; lower the budget of {budget:,}, or choose another method"
        )


def attempt(task: Task, method: str, options: Options) -> None:
    bounds, limit = optimize.Bounds(task.lower, task.upper), min(task.budget + 1000, _LARGEST_LIMIT)
    if method in _LOCAL:
        options = dict.fromkeys(_LOCAL[method], limit) | options
        if task.is_constrained and method in _CONSTRAINED:
            _minimize_with_constraints(task, method=method, bounds=bounds, options=options)
        else:
            start = task.starting_point()
            optimize.minimize(task.evaluate_one, start, method=method, bounds=bounds, options=options)
        return
    defaults: dict[str, Any]
    objective: Callable[[ArrayLike], float] = task.evaluate_one
    if method == "differential_evolution":
        # Its `tol` is relative to the mean value, so a constant added to the objective would end it at once.
        defaults = {"rng": task.seed(), "maxiter": limit, "tol": 0}
        if options.get("polish"):
            objective, defaults["callback"] = _saving_for_polish(task)
    elif method == "dual_annealing":
        defaults = {"rng": task.seed(), "maxiter": limit, "maxfun": limit}
    else:
        limit = min(limit, options.get("maxfun", limit) + 1000)
        defaults = {"maxiter": limit, "maxfun": limit, "vol_tol": 0, "len_tol": 0}
    if method != "direct":
        defaults["x0"] = task.x0()
    getattr(optimize, method)(objective, bounds, **defaults | options)


def _minimize_with_constraints(task: Task, **arguments: Any) -> None:
    """SciPy asks for a point's value and its constraints apart, but they cost one evaluation together."""

    @functools.lru_cache(maxsize=4 * task.dimension + 8)
    def evaluated(point: bytes) -> tuple[float, Floats]:
        return task.value_and_constraints(np.frombuffer(point))

    def slack(x: Floats) -> Floats:
        constraints = evaluated(x.tobytes())[1]
        if len(constraints) != len(first):
            return np.full(len(first), -math.inf)
        return np.where(np.isnan(constraints), -math.inf, -constraints - margin)

    value, first = evaluated((start := task.starting_point()).tobytes())
    if value == math.inf or not np.isfinite(first).all():
        return  # No slope can be found here, so the next attempt starts elsewhere.
    margin = _MARGIN * np.minimum(np.abs(first), 1.0)
    constraints = [{"type": "ineq", "fun": slack}] * bool(len(first))
    optimize.minimize(lambda x: evaluated(x.tobytes())[0], start, constraints=constraints, **arguments)


def _saving_for_polish(task: Task) -> tuple[Callable[[ArrayLike], float], Callable[..., bool]]:
    """An objective and a callback that end the evolution early. SciPy polishes only once that has ended."""
    saved, is_polishing = int(_SHARE_FOR_POLISH * task.left), False

    def objective(x: ArrayLike) -> float:
        # SciPy stops only between generations, so the rest of the last one is turned down unseen.
        return task.evaluate_one(x) if is_polishing or task.left > saved else math.inf

    def is_time(intermediate_result: Any) -> bool:
        nonlocal is_polishing
        is_polishing = task.left <= saved
        return is_polishing

    return objective, is_time
