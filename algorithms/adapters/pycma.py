"""pycma, with either of its restart strategies: without one it stops long before the budget."""

import math

import cma

from algorithms.adapters.library import Options
from algorithms.adapters.task import Task

REVISION = 1

_OF_FMIN = {"sigma0": 0.3, "restarts": 9, "incpopsize": 2}
# It would also take orders from a file in the current folder.
_QUIET = {"verbose": -9, "verb_disp": 0, "verb_log": 0, "verb_plot": 0, "signals_filename": ""}


def methods() -> list[str]:
    return ["IPOP", "BIPOP"]


def option_names(method: str) -> set[str]:
    return {*cma.CMAOptions(), *_OF_FMIN} - {*_QUIET, "bounds", "seed", "randn", "CMA_stds", "timeout"}


def corrections(method: str, options: Options, has_integers: bool, is_constrained: bool) -> list[str]:
    return ["integers"] * (has_integers and "integer_variables" not in options)


def attempt(task: Task, method: str, options: Options) -> None:
    arguments = {name: options.pop(name, default) for name, default in _OF_FMIN.items()}
    box = {"bounds": [task.lower.tolist(), task.upper.tolist()], "CMA_stds": task.upper - task.lower}
    if task.dimension == 1:  # Its limit on the step size fails there.
        options.setdefault("maxstd", math.inf)
        options.setdefault("maxstd_boundrange", math.inf)
    if task.integers:
        options.setdefault("integer_variables", list(task.integers))
    cma.fmin2(
        None,
        task.starting_point,
        options=options | box | _QUIET | {"seed": task.seed()},
        parallel_objective=lambda X: task.evaluate(X).tolist(),
        bipop=method == "BIPOP",
        **arguments,
    )
