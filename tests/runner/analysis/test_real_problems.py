"""Statistics and reports of maximised and constrained problems."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from commands import run_here
from launches import launch, write
from made_up import made_up

from runner import analysis
from runner.analysis.statistics.sanity_checks import run_warnings


def constrained(cells, **options):
    """A run is its error, or a violation in a list."""
    errors = {
        (name, "f"): [math.inf if isinstance(run, list) else run for run in runs]
        for name, runs in cells.items()
    }
    results = made_up(errors, **options)
    violations = [run[0] if isinstance(run, list) else 0.0 for runs in cells.values() for run in runs]
    results.runs = results.runs.assign(constrained=True, violation=violations)
    return results


def test_a_higher_share_of_feasible_runs_wins_before_a_better_mean():
    results = constrained({"lucky": [1.0, 3.0, [0.1], [0.2]], "safe": [8.0, 9.0, 9.0, 10.0]})
    table = analysis.summary(results)
    assert table[["feasible", "mean", "worst", "winner"]].to_numpy().tolist() == [
        [0.5, 2, math.inf, False],
        [1, 9, 10, True],
    ]
    assert list(analysis.mean_ranks(results).algorithm) == ["safe", "lucky"]


def test_the_rank_sum_test_ranks_infeasible_runs_by_violation():
    near, far = [[0.1 + n / 100] for n in range(8)], [[5.0 + n] for n in range(8)]
    results = constrained({"near": near, "far": far, "feasible": [1e30] * 8})
    tests = analysis.compare(results, baseline="near").set_index("algorithm")
    assert tests.a12.to_dict() == {"far": 0, "feasible": 1}
    assert list(analysis.mean_ranks(results).algorithm) == ["feasible", "near", "far"]


def test_without_an_optimum_the_highest_value_wins():
    results = made_up({("low", "f"): np.arange(8.0), ("high", "f"): 10 + np.arange(8.0)}, optimum=None)
    results.runs["maximize"] = True
    table = analysis.summary(results).set_index("algorithm")
    assert table.loc["high", ["best", "worst", "mean", "winner"]].tolist() == [17, 10, 13.5, True]
    assert analysis.compare(results, baseline="low").a12.tolist() == [1]
    assert list(analysis.mean_ranks(results).algorithm) == ["high", "low"]


@pytest.mark.usefixtures("here")
def test_the_summary_and_the_report():
    write(
        "mine.py",
        """
        def hill(x): return 5 - x @ x
        def never(x): return 1 + x @ x
        def fragile(x): return 1 / int(x[0] < 0.5)
        """,
    )
    write(
        "grid.yaml",
        """
        algorithms: [de, random]
        functions:
          - {name: mine.py:hill, bounds: [-1, 1], maximize: true, label: up}
          - {name: mine.py:hill, bounds: [-1, 1], maximize: true, constraints: mine.py:never, label: never}
          - {name: mine.py:fragile, bounds: [-1, 1], on_error: worst}
          - three_bar_truss
        dimensions: 2
        seeds: 3
        budget: 600
        """,
    )
    done = run_here("launch", "grid.yaml", "--in-process")
    assert done.returncode == 0, done.stderr
    rows = {line.split()[0]: line for line in done.stdout.splitlines() if line.strip()}
    assert (rows["never"].count("[0%]"), rows["three_bar_truss"].count("[100%]")) == (2, 2)
    assert "6 runs on never found no feasible point" in done.stderr
    assert run_here("report", "results/grid").returncode == 0
    page = Path("results/grid/report/index.html").read_text()
    for words in ("Maximised: up and never", "infeasible", "evaluations raised an exception", "Feasible"):
        assert words in page
    values = Path("results/grid/report/tables").glob("values-*.tex")
    assert re.search(r"2\.6\d{5}e\+02", next(values).read_text()), "the truss's volume, not its error"


def test_nobody_wins_without_a_feasible_run():
    results = constrained({"near": [[0.1]] * 8, "far": [[5.0]] * 8})
    assert not analysis.summary(results).winner.any()
    assert analysis.summary(results).violation.tolist() == pytest.approx([0.1, 5])


@pytest.mark.usefixtures("here")
def test_published_values_in_place_of_errors_are_suspected(capsys):
    results = launch(functions=["spring", "welded_beam"], budget=3000)
    for means, is_suspected in (((0.012665, 1.724852), True), ((1e-5, 0.3), False)):
        write("ref.csv", "function,algorithm,mean\nspring,de,{}\nwelded_beam,de,{}".format(*means))
        analysis.compare_with_reference(results, "ref.csv")
        assert ("If they are values and not errors" in capsys.readouterr().err) == is_suspected


@pytest.mark.usefixtures("here")
def test_an_optimum_below_the_threshold_is_pointed_out():
    results = launch(functions=["gear_train", "sphere", "spring"])
    assert "The optimum of gear_train is below the threshold" in " ".join(run_warnings(results))
    assert "threshold" not in " ".join(run_warnings(results, threshold=0))
