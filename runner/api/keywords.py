"""Reads the keywords of `minimize` as a grid of one run."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from runner.api import scipy_compat
from runner.errors import GridError
from runner.grid import problem_options
from runner.grid.algorithm_entries import own_signature
from runner.grid.error_list import nearest
from runner.grid.loader import read_grid
from runner.grid.model import Cell
from runner.grid.problem_options import goes_to_user, prefixed
from runner.system.cpu_count import available_cores


class _Unset:
    def __repr__(self) -> str:
        return "..."


UNSET: Any = _Unset()
KEYWORDS = (*problem_options.KEYS, "args", "integrality", "workers", "progress")
"""They yield to a user's algorithm that takes the same."""
_MOST_WORKERS = 1000


def given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def split_keywords(
    keywords: dict[str, Any], params: dict[str, Any], algorithm: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Our keywords, and the algorithm's."""
    ours, theirs = dict[str, Any](), dict(params)
    signature = own_signature(algorithm, Path.cwd()) if keywords else None
    for name, value in keywords.items():
        cure = f"**{{'{prefixed(name)}': ...}}"
        (theirs if signature and goes_to_user(name, signature, "the algorithm", cure) else ours)[name] = value
    ours |= {name: theirs.pop(prefixed(name)) for name in KEYWORDS if prefixed(name) in theirs}
    return given(**ours), theirs


def worker_count(workers: Any) -> int:
    is_whole = isinstance(workers, int | np.integer) and not isinstance(workers, bool)
    if not is_whole or not (workers == -1 or 1 <= workers <= _MOST_WORKERS):
        raise GridError(f"workers: expected 1 to {_MOST_WORKERS}, or -1 for every core; got {workers!r:.60}")
    return available_cores() if workers == -1 else int(workers)


def with_problem_options(entry: dict[str, Any], bounds: Any, ours: dict[str, Any]) -> dict[str, Any]:
    if bounds is not None:
        entry["bounds"] = scipy_compat.pairs(bounds, "dimensions" in entry or "x0" in ours)
    if "integrality" in ours:
        if "integers" in ours:
            raise GridError("give `integers` or `integrality`, not both")
        dimension = entry.get("dimensions") or scipy_compat.implied_dimension(
            entry.get("bounds"), ours.get("x0")
        )
        ours["integers"] = scipy_compat.positions(ours.pop("integrality"), dimension)
    if "args" in ours:
        args = ours.pop("args")
        if not isinstance(args, tuple) or args:
            ours["args"] = problem_options.Args(args)
    return entry | {prefixed(name): value for name, value in ours.items()}


def one_run(grid: dict[str, Any], params: dict[str, Any], caller: Callable[..., Any]) -> tuple[Cell, int]:
    try:
        (cell, seeds), *others = read_grid(grid, in_this_process=True).seeds.items()
    except GridError as faults:
        unknown = [name for name in params if name in faults.unknown_names]
        hints = scipy_compat.hints(unknown) or [
            f"For `{name}`, did you mean minimize's own `{ours}`?"
            for name in unknown
            if (ours := nearest(name, inspect.signature(caller).parameters, cutoff=0.8))
        ]
        raise GridError("\n".join([str(faults), *hints])) from None
    if others or len(seeds) > 1:
        raise GridError(
            "minimize does one run; for a list of values or a suite, use runner.launch. "
            "If the list is one value of a parameter, write it as a tuple."
        )
    return cell, seeds[0]
