"""Benchmark continuous optimisers, or minimise one function.

`launch` runs a grid of algorithms, functions, dimensions and seeds, and `load` reads its results as pandas
tables. `runner.analysis` makes statistics and figures of them. `minimize` does a single run on any function,
`Optimizer` does one by ask and tell, and `tune` chooses the parameters of an algorithm.

Examples
--------
>>> import runner
>>> best = runner.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5), (-5, 5)], budget=5000)
>>> best.x.round(3).tolist()
[1.0, -2.0]
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from desp_simd.moved_modules import redirect_imports

if TYPE_CHECKING:
    from runner.api.best import Best
    from runner.api.interactions import interactions
    from runner.api.launch import launch
    from runner.api.minimize import minimize
    from runner.api.optimizer import Optimizer
    from runner.common.structure import Structure
    from runner.errors import RunnerError
    from runner.results import Results, load
    from runner.system.scratch import scratch
    from runner.tuning.api import Tuning, tune

__version__ = "0.1.0"
__all__ = [
    "Best",
    "Optimizer",
    "Results",
    "RunnerError",
    "Structure",
    "Tuning",
    "interactions",
    "launch",
    "load",
    "minimize",
    "scratch",
    "tune",
]

_HOMES = {
    "Best": "api.best",
    "Optimizer": "api.optimizer",
    "Results": "results",
    "RunnerError": "errors",
    "Structure": "common.structure",
    "Tuning": "tuning.api",
    "interactions": "api.interactions",
    "launch": "api.launch",
    "load": "results",
    "minimize": "api.minimize",
    "scratch": "system.scratch",
    "tune": "tuning.api",
}

redirect_imports()


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` and `load` wait for neither numba nor Ray."""
    if name not in _HOMES:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    if _HOMES[name].startswith(("api.", "tuning.")):
        importlib.import_module("runner.system.installation").refuse_shadowed_packages()
        if f"runner.{_HOMES[name]}" not in sys.modules:
            with importlib.import_module("desp_simd.garbage").collector_paused():
                importlib.import_module(f"runner.{_HOMES[name]}")
    return getattr(importlib.import_module(f"runner.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
