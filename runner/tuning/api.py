"""`runner.tune`: choose the parameters of an algorithm by iterated racing."""

import os
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from runner.api.launch import TIME_SLICE
from runner.api.launch_steps import check_live_objects, check_options
from runner.backends.choice import Backend
from runner.grid.loader import GridSource
from runner.tuning.launch import TuningLaunch
from runner.tuning.outputs import candidates_table


@dataclass(frozen=True)
class Tuning:
    """The result of `tune`.

    Attributes
    ----------
    best : dict
        The winner's value of each tuned parameter, as a grid or `minimize` takes it. If the defaults won,
        it has their values, and leaves out a default that the algorithm works out by itself.
    candidates : pandas.DataFrame
        A row for each setting that was tried, the winner first. It is the folder's ``candidates.parquet``.

    Examples
    --------
    >>> import runner
    >>> grid = {
    ...     "algorithms": [{"name": "de", "tune": {"strategy": ["rand/1", "rand/2", "best/2"]}}],
    ...     "functions": ["sphere", "ackley"],
    ...     "dimensions": 5,
    ...     "budget": 1000,
    ...     "tuning": {"runs": 60},
    ... }
    >>> runner.tune(grid, "results/strategy", in_process=True).best
    {'strategy': 'rand/1'}
    """

    best: dict[str, Any]
    candidates: pd.DataFrame = field(repr=False)


def tune(
    grid: GridSource,
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    in_process: bool = False,
    address: str | None = None,
    slurm: bool = False,
    spread: bool = False,
    time_slice: float | str = TIME_SLICE,
    retry_failed: bool = False,
) -> Tuning:
    """Choose the parameters of an algorithm by iterated racing, and test the winner against the defaults.

    This is the command ``runner tune``. Call it again to resume after an interruption, or to go on after you
    have raised ``runs``. ``runner report`` then says whether the winner is better than the defaults.

    Parameters
    ----------
    grid : str, path or dict
        A grid as for `launch`, whose functions are the training problems. One of its algorithms has the key
        ``tune``, with a range or a list of choices for each parameter. The key ``tuning`` has the number of
        ``runs``, and may have a ``seed`` and the problems of a ``test``.
    output : str or path, optional
        The results folder, with the same default as in `launch`.
    workers : int, optional
        The number of runs to do at once. The winner does not depend on it.
    in_process : bool, default False
        If True, do the runs one after another in this process, without Ray.
    address : str, optional
        The ``"host:port"`` of a running Ray cluster to use, or ``"auto"`` to find one.
    slurm : bool, default False
        If True, use all nodes and cores of the Slurm job in which this program runs.
    spread : bool, default False
        If True, evaluate the points of each generation in parallel.
    time_slice : float or str, default 60
        The time between the checkpoints of an unfinished run.
    retry_failed : bool, default False
        If True, try the failed runs again. Use it after you have mended a cause that lay outside the
        parameters, such as a missing file. The search goes on from the first decision that changes.

    Returns
    -------
    Tuning
        Its ``best`` is a dict of the winner's parameters, and its ``candidates`` is a table of all settings.

    Raises
    ------
    RunnerError
        If the grid or an option is wrong, if no run of the first candidates finishes, or if the folder or
        the cluster cannot be used.

    See Also
    --------
    launch : Run every combination of some values.

    Examples
    --------
    >>> import runner
    >>> ranges = {"F": {"low": 0.1, "high": 1}, "CR": {"low": 0, "high": 1}}
    >>> grid = {
    ...     "algorithms": [{"name": "de", "tune": ranges}],
    ...     "functions": ["sphere", "rastrigin"],
    ...     "dimensions": 5,
    ...     "budget": 1000,
    ...     "tuning": {"runs": 200},
    ... }
    >>> tuning = runner.tune(grid, "results/tuning", in_process=True)
    >>> sorted(tuning.best), int(tuning.candidates["runs"].sum()) <= 200
    (['CR', 'F'], True)
    """
    backend = Backend(workers, in_process, address, slurm, spread)
    seconds = check_options(backend, time_slice)
    launch = TuningLaunch.of(grid, output, retry_failed)
    check_live_objects(launch.cells, backend)
    launch.run(backend, seconds)
    search = launch.search
    return Tuning(search.grid.constant_defaults() | search.winner.values, candidates_table(search))
