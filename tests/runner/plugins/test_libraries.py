"""Other libraries by name, with the real ones."""

import dataclasses
import functools
import importlib.metadata
import importlib.util
import json
import random
import sys
import threading

import numpy as np
import pytest
from spying import spied_problem

import runner
from algorithms import Finished
from algorithms.adapters import LIBRARIES
from algorithms.adapters.task import Task
from algorithms.contract import check_algorithm
from algorithms.problem import GuardedProblem
from runner.cli.list_names import list_catalogue
from runner.errors import GridError
from runner.grid.loader import read_grid
from runner.run.setup import RunSetup

needs_mealpy = pytest.mark.skipif(not importlib.util.find_spec("mealpy"), reason="mealpy is not installed")
BOX = [[-5, 5], [100, 102], [-1e-3, 3e-3]]


def with_mealpy(*case):
    return pytest.param("mealpy", *case, marks=needs_mealpy)


def visited(library, budget=150, seed=0, **options):
    seen = []

    def bowl(x):
        seen.append(x.copy())
        return np.square((x - [1, 101.5, 0]) / [10, 2, 4e-3]).sum()

    runner.minimize(bowl, bounds=BOX, algorithm=library, budget=budget, seed=seed, **options)
    return np.array(seen)


def cells(entry, **more):
    grid = {"algorithms": [entry], "functions": ["sphere"], "dimensions": [3], "budget": 60, "seeds": 1}
    return list(read_grid(grid | more).seeds)


@pytest.mark.parametrize(
    ("library", "method"),
    [
        *(
            (name, method)
            for name in ("scipy", "pycma", "pymoo", "minionpy")
            for method in LIBRARIES[name].adapter().methods()
        ),
        *(
            ("nevergrad", method)
            for method in ("NGOpt", "MetaModel", "TwoPointsDE", "CMA", "CmaFmin2", "Powell")
        ),
        *(with_mealpy(method) for method in ("OriginalGWO", "L_SHADE", "OriginalABC")),
    ],
)
def test_a_method_spends_the_budget_repeats_and_leaves_no_trace(library, method, here, capfd, recwarn):
    threads, default_rng = set(threading.enumerate()), np.random.default_rng
    first, again, other = (visited(library, seed=seed, method=method) for seed in (1, 1, 2))
    assert len(first) == 150 and np.array_equal(first, again)
    assert np.array_equal(first, other) == (method == "direct")
    assert (first[0] == np.mean(BOX, axis=1)).all() == (method == "direct")
    assert capfd.readouterr() == ("", "") and not list(here.iterdir()) and not recwarn
    assert set(threading.enumerate()) <= threads and np.random.default_rng is default_rng


@pytest.mark.parametrize(
    ("library", "method"),
    [("scipy", "L-BFGS-B"), ("pycma", "IPOP"), ("pymoo", "DE"), ("minionpy", "RDEX"), ("minionpy", "DA")],
)
def test_the_contract_holds_without_the_runner(library, method, monkeypatch):
    monkeypatch.setattr("algorithms.contract._BUDGET", 701)  # These libraries take long over each point.
    check_algorithm(functools.partial(LIBRARIES[library].search, method=method))


def test_the_global_generators_are_seeded_and_handed_back(monkeypatch):
    drawn = []

    def attempt(task, method, options):
        drawn.append((np.random.random(), random.random(), np.random.default_rng().random()))
        task.evaluate_one(task.uniform_point())

    monkeypatch.setattr(LIBRARIES["scipy"].adapter(), "attempt", attempt)
    before = np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate()
    for seed in (1, 1, 2):
        problem, _ = spied_problem(kind=GuardedProblem, budget=1)
        with pytest.raises(Finished):
            LIBRARIES["scipy"].search(problem, np.random.default_rng(seed), method="Powell")
    assert drawn[0] == drawn[1] and not set(drawn[0]) & set(drawn[2])
    assert before == (np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate())


@pytest.mark.parametrize(
    ("library", "method", "options"),
    [
        ("scipy", "differential_evolution", {"popsize": 4, "mutation": [[0.1, 0.2]]}),
        ("scipy", "Nelder-Mead", {"adaptive": True, "maxfev": 20}),
        ("pycma", "IPOP", {"popsize": 9, "sigma0": 0.1}),
        ("pymoo", "DE", {"pop_size": 10, "F": 0.9, "CR": 0.9, "variant": "DE/rand/1/bin"}),
        ("nevergrad", "TwoPointsDE", {"popsize": 10}),
        with_mealpy("OriginalGWO", {"pop_size": 10, "epoch": 50}),
    ],
)
def test_each_option_reaches_the_library(library, method, options):
    plain = visited(library, method=method)
    for name, value in options.items():
        assert not np.array_equal(plain, visited(library, method=method, **{name: value})), name


def test_pycma_restarts_with_twice_the_population():
    sizes = []
    runner.minimize(
        lambda X: sizes.append(len(X)) or np.square(X).sum(axis=1),
        vectorized=True,
        bounds=[-1, 1],
        dimension=2,
        algorithm="pycma",
        budget=2000,
    )
    assert sum(sizes) == 2000 and {6, 12} <= set(sizes)


@needs_mealpy
@pytest.mark.parametrize(("method", "epochs"), [("OriginalGWO", 100), ("OriginalTLO", 50)])
def test_the_epochs_of_mealpy_end_with_the_budget(method, epochs, monkeypatch):
    """After 10 evaluations, an epoch of GWO costs 10, and one of TLO 20."""
    kind, seen = LIBRARIES["mealpy"].adapter()._KINDS[method], []
    evolve = kind.evolve
    monkeypatch.setattr(kind, "evolve", lambda self, at: seen.append((at, self.epoch)) or evolve(self, at))
    visited("mealpy", budget=1010, method=method, pop_size=10)
    assert seen[-1] == (epochs, epochs)


def test_the_objective_is_still_heard(capsys):
    settings = {"bounds": [0, 1], "dimension": 2, "budget": 3}
    runner.minimize(lambda x: print("called") or 0, algorithm="pycma", **settings)
    assert capsys.readouterr().out == "called\n" * 3


def test_points_outside_are_clipped_and_undefined_ones_rank_worst():
    problem, batches = spied_problem(bounds=(-2, 2), kind=GuardedProblem, budget=10)
    task = Task(problem, np.random.default_rng(0), 10, sys.stdout)
    assert task.evaluate([[5, 1], [np.nan, 0]]).tolist() == [5, np.inf]
    assert batches[0][0].tolist() == [2, 1] and problem.evaluations == 2


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("pymoo", "pymoo needs the parameter 'method'"),
        ("pymo", "did you mean 'pymoo'"),
        ({"name": "pymoo", "method": "PSOO"}, "did you mean 'PSO'"),
        ({"name": "pymoo", "method": "PSO", "popsize": 9}, "no option 'popsize'; did you mean 'pop_size'"),
        ({"name": "pymoo", "method": "DE", "mutation": 0.5}, "no option 'mutation'"),
        ({"name": "scipy", "method": "Powell", "maxcor": 3}, "Powell has no option 'maxcor'"),
        ({"name": "pycma", "seed": 3}, "no option 'seed'"),
        ({"name": "nevergrad", "method": "NGOpt", "popsize": 3}, "it has none"),
        ({"name": "pycma", "files": ["x"]}, "`files` is for your own code"),
    ],
)
def test_a_fault_is_found_when_the_grid_is_read(entry, cause):
    with pytest.raises(GridError, match=cause):
        cells(entry)


def test_a_missing_library_is_refused_and_listed_with_a_hint(monkeypatch, capsys):
    monkeypatch.setitem(
        LIBRARIES, "mealpy", dataclasses.replace(LIBRARIES["mealpy"], distributions=("absent",))
    )
    hint = "absent is not installed; run `pip install --no-deps mealpy`"
    with pytest.raises(GridError, match=hint):
        cells({"name": "mealpy", "method": "OriginalGWO"})
    list_catalogue()
    listed = capsys.readouterr().out
    assert f"mealpy: {hint}" in listed and f"pycma: cma {importlib.metadata.version('cma')}" in listed


def test_another_version_makes_other_runs_and_cannot_do_these(monkeypatch):
    (before,), (spelled_out,) = cells("pycma"), cells({"name": "pycma", "method": "ipop"})
    assert before.key == spelled_out.key
    monkeypatch.setattr(importlib.metadata, "version", lambda name: "99")
    assert cells("pycma")[0].key != before.key
    with pytest.raises(ValueError, match="this machine has cma 99, but the grid was read with cma"):
        RunSetup(before, None)


def test_a_launch_sweeps_methods_and_records_the_version(here):
    grid = {"algorithms": [{"name": "pymoo", "method": ["PSO", "DE"]}], "functions": ["sphere"]}
    grid |= {"dimensions": [3], "budget": 130, "seeds": 1}
    runs = runner.launch(grid, output=here / "out", in_process=True).runs
    assert sorted(runs.algorithm) == ["pymoo(method=DE)", "pymoo(method=PSO)"]
    assert (runs.evaluations == 130).all()
    version = f"pymoo {importlib.metadata.version('pymoo')}"
    assert all(version in json.loads(params)["versions"] for params in runs.params)
