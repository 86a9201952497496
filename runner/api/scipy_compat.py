"""SciPy's forms of bounds and `integrality` for `minimize`, and hints for its other keywords."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from runner.errors import GridError, tell

_THEIR_DE = "algorithm='scipy', method='differential_evolution'"
_OURS = {
    ("maxiter", "niter"): "`generations`, or better `budget`, which counts evaluations",
    ("maxfev", "maxfun"): "`budget`",
    ("popsize",): "`population_size`, which is the whole population and not a multiple of the dimension",
    ("mutation",): "`F`, one number",
    ("recombination",): "`CR`",
    ("atol", "ftol", "fatol", "xtol", "xatol", "gtol"): "`tol`, an absolute tolerance on the best value",
    ("rng", "random_state"): "`seed`",
    ("init",): "`x0`, one point to start from",
    ("disp",): "`progress=True`, or `callback`",
    ("method",): "`algorithm`; for SciPy's own, write for example `algorithm='scipy', method='Nelder-Mead'`",
    ("strategy",): f"`algorithm`; for SciPy's own, write for example `{_THEIR_DE}, strategy='rand1bin'`",
    ("polish",): (
        f"`{_THEIR_DE}, polish=True`, or after any algorithm a second call with "
        "`algorithm='scipy', method='L-BFGS-B', x0=best.x`"
    ),
    ("options",): "the algorithm's own keywords, and `budget`",
    ("updating",): "nothing: each algorithm updates as its paper does",
    ("jac", "hess", "hessp"): "nothing: no algorithm here takes derivatives",
}


def hints(keywords: Iterable[str]) -> list[str]:
    return [
        f"For SciPy's `{k}`, use {ours}." for k in keywords for theirs, ours in _OURS.items() if k in theirs
    ]


def pairs(bounds: Any, knows_dimension: bool) -> Any:
    """Bounds as a grid has them. What is wrong with them is left for the grid's reader to say."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        rows = np.column_stack(np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)))
        return rows[0] if len(rows) == 1 and knows_dimension else rows
    if isinstance(bounds, Iterator):
        return list(bounds)
    try:
        table = np.array(bounds, dtype=np.float64)
    except (TypeError, ValueError):
        return bounds
    if not np.isfinite(table).all():
        raise GridError(f"bounds: every variable needs a finite lower and upper bound, got {bounds!r:.80}")
    if table.ndim != 2 or len(table) != 2:
        return bounds if isinstance(bounds, list | tuple | str) else table
    if table.shape[1] != 2 or (_is_a_box(table.T) and not _is_a_box(table)):
        return table.T
    if _is_a_box(table) and _is_a_box(table.T) and (table != table.T).any():
        first, second = (f"[{low:.15g}, {high:.15g}]" for low, high in table)
        tell(
            f"Searching x[0] in {first} and x[1] in {second}: the bounds are read as a pair for each "
            "variable. If they are (lower, upper), write zip(lower, upper)."
        )
    return table


def _is_a_box(rows: Any) -> bool:
    return bool((rows[:, 0] <= rows[:, 1]).all() and (rows[:, 0] < rows[:, 1]).any())


def positions(integrality: Any, dimension: int | None) -> list[int] | bool:
    """For `integers`."""
    flags = np.ravel(integrality)
    if not np.isin(flags, (0, 1)).all() or len(flags) not in (1, dimension or len(flags)):
        raise GridError(
            f"integrality: expected True or False for each variable, got {integrality!r:.60}. "
            "To list positions, use `integers`."
        )
    return bool(flags[0]) if len(flags) == 1 else np.flatnonzero(flags).tolist()


def implied_dimension(bounds: Any, x0: Any) -> int | None:
    with contextlib.suppress(ValueError):  # Ragged, which the grid's reader will say.
        return len(bounds) if np.ndim(bounds) == 2 else None if x0 is None else int(np.size(x0))
    return None
