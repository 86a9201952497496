"""Reads the keywords of `minimize` and of `Optimizer` as a grid of one run."""

import contextlib
import inspect
import math
import numbers
import os
import re
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.adapters import LIBRARIES
from desp_simd.names import meant
from runner.api import scipy_compat
from runner.errors import GridError
from runner.grid import problem_options
from runner.grid.algorithm_entries import own_signature
from runner.grid.error_list import nearest
from runner.grid.loader import open_grid
from runner.grid.model import Cell
from runner.grid.parameters import Parameter, Signature
from runner.grid.problem_options import goes_to_user, prefixed
from runner.run.search_space import SearchSpace
from runner.run.stopping import MOST_PER_VARIABLE, Convergence, Stopping
from runner.system.cpu_count import available_cores


class _Unset:
    def __repr__(self) -> str:
        return "..."


UNSET: Any = _Unset()
_LIBRARIES_MAY_TAKE = ("tol", "time_limit", "callback", "history")
_YIELDING = (*problem_options.KEYS, "args", "integrality", "workers", "progress", *_LIBRARIES_MAY_TAKE)
"""They yield to a user's algorithm that takes the same."""
_MOST_WORKERS = 1000
_SYNONYMS = {"timeout": "time_limit", "tolerance": "tol", "tolfun": "tol", "maxfevals": "budget"}
_GRID_WORDS = {
    r"(?m)^dimensions:": "dimension:",
    r"(?m)^seeds:": "seed:",
    r"as in \{name: \.\.\., bounds: \[-5, 5\]\}": "as in bounds=[(-5, 5), (0, 1)]",
    r"`(\w+): true`": r"`\1=True`",
    r"`on_error: worst`": '`on_error="worst"`',
    r"expected true or false": "expected True or False",
    r"a function, as in plant\.py:limits, or `true`": "a function, a list of functions, or True",
    r"(?<=choose from )name, label(, files)?(, )?|, name, label(, files)?$": "",
    r"(?m)unknown (.+) parameter ('.*'); choose from $": r"unknown keyword \2; \1 has no parameters",
    r"`budget` or `generations` is missing, as in `budget=\"10000\*D\"`": (
        r"\g<0>; or give `tol` or `time_limit` to end the run"
    ),
}


@dataclass(frozen=True)
class Request:
    """The checked arguments of a call."""

    cell: Cell
    seed: int
    has_drawn_seed: bool
    tol: float | None
    callback: Callable[..., Any] | None
    history: Path | None
    workers: int
    shows_progress: bool

    def stopping(self, space: SearchSpace) -> Stopping:
        """Without the callback."""
        cell, widths = self.cell, space.upper - space.lower
        stopping = Stopping(cell.time_limit, None if self.tol is None else Convergence(self.tol, widths))
        if not (cell.budget or cell.generations or cell.time_limit):
            stopping.most_evaluations = MOST_PER_VARIABLE * len(widths)
        return stopping


def read_call(arguments: Mapping[str, Any], caller: Callable[..., Any]) -> Request:
    """`arguments` has the caller's own by name, and the algorithm's under "params". Raises GridError."""
    function, algorithm, seed = (arguments[name] for name in ("function", "algorithm", "seed"))
    keywords = {name: value for name, value in arguments.items() if name in _YIELDING and value is not UNSET}
    ours, params = _split_keywords(keywords, arguments["params"], algorithm)
    own = (
        _tolerance(ours.pop("tol", None)),
        _callback(ours.pop("callback", None)),
        _history(ours.pop("history", None)),
        _worker_count(ours.pop("workers", 1)),
        ours.pop("progress", False),
    )
    limits = {name: arguments[name] for name in ("budget", "generations", "target")}
    limits["time_limit"] = _seconds(ours.pop("time_limit", None))
    entry = dict(function) if isinstance(function, Mapping) else {"name": function}
    entry |= _given(
        optimum=arguments["optimum"],
        vectorized=arguments.get("vectorized"),
        dimensions=arguments["dimension"],
    )
    grid = {
        "algorithms": [{**params, "name": algorithm}],
        "functions": [_with_problem_options(entry, arguments["bounds"], ours)],
        "seeds": [secrets.randbelow(2**32) if seed is None else seed],
    }
    try:
        read = open_grid(grid | _given(**limits), in_this_process=True).read(needs_limit=own[0] is None)
    except GridError as faults:
        raise GridError("\n".join([as_keywords(str(faults)), *_hints(faults, params, caller)])) from None
    (cell, seeds), *others = read.seeds.items()
    if others or len(seeds) > 1:
        raise GridError(
            f"{caller.__name__} does one run; for a list of values or a suite, use runner.launch. "
            "If the list is one value of a parameter, write it as a tuple."
        )
    return Request(cell, seeds[0], seed is None, *own)


def as_keywords(message: str) -> str:
    """Return a message about a grid's keys as it should read for keywords."""
    for pattern, words in _GRID_WORDS.items():
        message = re.sub(pattern, words, message)
    return message


def _hints(faults: GridError, params: dict[str, Any], caller: Callable[..., Any]) -> list[str]:
    unknown = [name for name in params if name in faults.unknown_names]
    hints = scipy_compat.hints(unknown) or [
        f"For `{name}`, did you mean {caller.__name__}'s own `{ours}`?"
        for name in unknown
        if (ours := nearest(_SYNONYMS.get(name, name), inspect.signature(caller).parameters, cutoff=0.8))
    ]
    return hints + [
        f"`{name}` went to the algorithm, which has a parameter of that name. For {caller.__name__}'s own, "
        f"write **{{'{prefixed(name)}': ...}}."
        for name in ("tol", "time_limit")
        if name in params and "`generations` is missing" in str(faults)
    ]


def _given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _split_keywords(
    keywords: dict[str, Any], params: dict[str, Any], algorithm: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Our keywords, and the algorithm's."""
    ours, theirs = dict[str, Any](), dict(params)
    signature = own_signature(algorithm, Path.cwd()) if keywords else None
    if not signature and keywords.keys() & _LIBRARIES_MAY_TAKE:
        signature = _library_signature(algorithm, params)
    for name, value in keywords.items():
        cure = f"**{{'{prefixed(name)}': ...}}"
        (theirs if signature and goes_to_user(name, signature, "the algorithm", cure) else ours)[name] = value
    ours |= {name: theirs.pop(prefixed(name)) for name in _YIELDING if prefixed(name) in theirs}
    return _given(**ours), theirs


def _library_signature(algorithm: Any, params: dict[str, Any]) -> Signature | None:
    """With only those options of another library's method that have the names of our keywords."""
    if not isinstance(algorithm, str) or not (name := meant(algorithm, LIBRARIES)):
        return None
    with contextlib.suppress(ValueError):  # It is not installed, which the grid's reader will say.
        adapter, given = LIBRARIES[name].adapter(), params.get(meant("method", params) or "")
        if method := meant(str(given or LIBRARIES[name].default_method), adapter.methods()):
            shared = {*adapter.option_names(method)} & {*_LIBRARIES_MAY_TAKE}
            return Signature(dict.fromkeys(shared, Parameter()))
    return None


def _tolerance(tol: Any) -> float | None:
    if tol is None:
        return None
    if isinstance(tol, bool) or not isinstance(tol, numbers.Real) or not 0 <= float(tol) < math.inf:
        raise GridError(f"tol: expected a finite number of at least 0, such as 1e-8; got {tol!r:.60}")
    return float(tol)


def _seconds(time_limit: Any) -> Any:
    return time_limit.total_seconds() if hasattr(time_limit, "total_seconds") else time_limit


def _callback(callback: Any) -> Any:
    try:
        if callback is not None:
            with contextlib.suppress(ValueError):  # Compiled code need not tell its signature.
                inspect.signature(callback).bind(None)
    except TypeError:
        raise GridError(
            "callback: expected a function that takes one argument, the best result so far, as in "
            f"`lambda best: print(best.x, best.fun)`; got {callback!r:.60}"
        ) from None
    return callback


def _history(name: Any) -> Path | None:
    if name is None:
        return None
    if not isinstance(name, str | os.PathLike) or Path(name).suffix.lower() not in (".parquet", ".pq"):
        raise GridError(
            f'history: expected the name of a Parquet file, as in "calls.parquet"; got {name!r:.80}'
        )
    return Path(name).expanduser().resolve()  # The objective may change the current folder.


def _worker_count(workers: Any) -> int:
    is_whole = isinstance(workers, int | np.integer) and not isinstance(workers, bool)
    if not is_whole or not (workers == -1 or 1 <= workers <= _MOST_WORKERS):
        raise GridError(f"workers: expected 1 to {_MOST_WORKERS}, or -1 for every core; got {workers!r:.60}")
    return available_cores() if workers == -1 else int(workers)


def _with_problem_options(entry: dict[str, Any], bounds: Any, ours: dict[str, Any]) -> dict[str, Any]:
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
