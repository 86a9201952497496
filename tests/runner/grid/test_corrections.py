"""Mended results, and the ids of the runs that they did and did not change."""

import numpy as np
import pytest

import runner
from algorithms import CMAES
from runner.grid.loader import read_grid

ELLIPSOID = 1e6 ** (np.arange(10) / 9)


@pytest.mark.parametrize("algorithm", ["cmaes", "pycma"])
@pytest.mark.parametrize(("most", "best"), [(1, np.ones(10)), (9, np.arange(10))])
def test_cma_es_does_not_stall_on_whole_numbers(algorithm, most, best):
    def f(X):
        return X[:, :10] ** 2 @ ELLIPSOID + ((X[:, 10:] - best) ** 2).sum(axis=1)

    keys = {"integers": range(10, 20), "budget": 20000, "optimum": 0, "target": 1e-8, "vectorized": True}
    assert runner.minimize(f, [(-5, 5)] * 10 + [(0, most)] * 10, algorithm=algorithm, **keys).error <= 1e-8


class Variant(CMAES):
    pass


THEIR_DE = {"name": "scipy", "method": "differential_evolution"}


@pytest.mark.parametrize(
    ("algorithm", "function", "is_changed"),
    [
        ("cmaes", {"integers": [0]}, True),
        (Variant, {"integers": [0]}, True),
        ("pycma", {"integers": [0]}, True),
        (THEIR_DE | {"polish": True}, {}, True),
        ({"name": "nevergrad", "method": "MultiDS"}, {}, True),
        ({"name": "scipy", "method": "SLSQP"}, {"constraints": lambda x: x[0]}, True),
        ({"name": "scipy", "method": "SLSQP"}, {}, False),
        (THEIR_DE, {"constraints": lambda x: x[0]}, False),
        ("cmaes", {}, False),
        ("cmaes", {"integers": [0], "bounds": [[1, 1], [0, 5]]}, False),
        ("cmaes", {"integers": [0], "log_scale": [0], "bounds": [1, 99]}, False),
        ("de", {"integers": [0]}, False),
        ("pycma", {}, False),
        ({"name": "pycma", "integer_variables": [[0]]}, {"integers": [0]}, False),
        (THEIR_DE, {}, False),
        (THEIR_DE | {"polish": False}, {}, False),
        ({"name": "nevergrad", "method": "DSproba"}, {}, False),
    ],
)
def test_only_the_runs_that_a_mend_changes_have_new_ids(algorithm, function, is_changed):
    grid = {"algorithms": [algorithm], "functions": [{"name": "sphere", **function}], "dimensions": 2}
    (cell,) = read_grid(grid | {"seeds": 1, "budget": 100}).seeds
    assert ("corrections" in cell.settings) == is_changed


def test_a_portfolio_of_threads_repeats():
    keys = {"dimension": 5, "budget": 300, "algorithm": "nevergrad", "method": "MultiDS"}
    assert len({runner.minimize("rastrigin", **keys).trace.tobytes() for _ in range(4)}) == 1


@pytest.mark.parametrize(
    ("entry", "limits", "cause"),
    [
        ({"name": "scipy", "method": "direct"}, {"dimensions": 1000, "budget": 3e6}, "cannot hold more than"),
        ({"name": "scipy", "method": "direct"}, {"budget": 1e10}, "cannot hold more than"),
        ({"name": "scipy", "method": "direct", "maxfun": 2**31}, {}, "maxfun can be at most"),
        ({"name": "pymoo", "method": "SRES", "PF": 0.2}, {}, "acts only on constraints"),
        ({"name": "pymoo", "method": "CMAES", "n_sample_points": 5}, {}, "cannot use 'n_sample_points'"),
        ({"name": "pymoo", "method": "ES", "eliminate_duplicates": True}, {}, "sets it itself"),
    ],
)
def test_what_a_library_would_crash_on_or_ignore_is_refused_with_the_grid(entry, limits, cause):
    grid = {"algorithms": [entry], "functions": ["sphere"], "dimensions": 2, "seeds": 1, "budget": 100}
    with pytest.raises(runner.RunnerError, match=cause):
        read_grid(grid | limits)
