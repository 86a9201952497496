"""One report over several folders."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import run_here
from imports import imported
from launches import launch, write

import runner
from runner import analysis
from runner.importer.importer import collect
from runner.importer.options import ImportOptions, Notes
from runner.store.folder import Folder
from runner.store.imported import ImportedRun, write_imported

pytestmark = pytest.mark.usefixtures("here")


def joined(*folders):
    return analysis.join({folder: runner.load(folder) for folder in folders})


def sizes(results):
    return results.runs.groupby(["algorithm", "function"]).size().to_dict()


def test_a_run_counts_once_under_any_label():
    launch("a", seeds=3)
    relabelled = {"algorithms": {"name": "de", "label": "mine"}, "functions": {"name": "f1", "label": "bowl"}}
    launch("b", seeds=[2, 3], **relabelled)
    results, whole = joined("a", "b"), launch("whole", seeds=4)
    assert sizes(results) == {("de", "sphere"): 4}
    pd.testing.assert_frame_equal(results.traces, whole.traces)
    pd.testing.assert_frame_equal(analysis.summary(results), analysis.summary(whole))
    assert "counted once: 1 run" in results._remarks[-1]


@pytest.mark.parametrize("has_store", [True, False])
def test_one_label_for_other_code_stays_apart_without_the_source(has_store):
    for folder in "ab":
        write("mine.py", f"def search(problem, rng): problem.evaluate(problem.lower)  # {folder}")
        launch(folder, algorithms=["mine.py:search", "de"])
        if not has_store:
            shutil.rmtree(f"{folder}/store")
    Path("mine.py").unlink()
    assert sorted(joined("a", "b").algorithms) == ["de", "search [a]", "search [b]"]
    assert set(sizes(joined("a", "b")).values()) == {2}


def test_one_label_for_other_bounds_stays_apart():
    launch("a")
    launch("b", functions={"name": "sphere", "bounds": [-1, 1]})
    assert sizes(joined("a", "b")) == {("de", "sphere [a]"): 2, ("de", "sphere [b]"): 2}


def test_other_dimensions_of_one_algorithm_join():
    launch("a", dimensions=2)
    launch("b", dimensions=3)
    assert sizes(joined("a", "b")) == {("de", "sphere"): 4}


def test_a_failure_or_gap_in_one_folder_is_filled_by_the_other():
    write("mine.py", "import os\ndef f(x): return 1 / os.path.exists('mended')")
    function = {"name": "mine.py:f", "bounds": [0, 1]}
    launch("a", functions=function, seeds=30)
    Path("mended").touch()
    launch("b", functions=function, seeds=30)
    assert len(runner.load("a").missing)
    assert analysis.unfinished(joined("a", "b")).empty


def test_the_command_warns_of_unequal_budgets():
    launch("one/out")
    launch("two/out", algorithms=["de", "ade"], budget=400)
    done = run_here("report", "one/out", "two/out", "one/out", "--at", 300)
    assert done.stdout.splitlines()[-1] == "one/out/joint-report/index.html"
    assert "Unequal budgets on 1 problem" in done.stderr
    assert "de [one/out] 200, de [two/out] 400, ade 400" in done.stderr
    assert list(pd.read_csv("one/out/joint-report/csv/summary.csv").budget) == [200, 400, 400]
    assert list(pd.read_csv("one/out/joint-report/csv/checkpoints.csv").algorithm) == ["de [two/out]", "ade"]


def test_imported_runs_show_only_what_their_files_held():
    launch("ours", functions=["sphere", {"name": "ackley", "bounds": [-1, 1]}])
    runs = [ImportedRun(n, 0.0, history=[(50, 7.0)]) for n in range(2)]
    imported("theirs", {("de", "sphere", 3): runs, ("de", "ackley", 3): runs}, budget=200)
    imported("bare", {("pso", "sphere", 3): [1, 2]})
    results = joined("ours", "theirs", "bare")
    assert results.functions == ["sphere", "ackley [ours]", "ackley [theirs]"]
    theirs = analysis.select(results, algorithms=["de [theirs]", "pso"], functions="sphere")
    figures = analysis.errors_at(theirs, [50, 100, 200])[["evaluations", "mean"]]
    assert figures.to_numpy().tolist() == [[50, 7], [200, 0]]
    assert analysis.success(theirs).fillna(-1)[["successes", "ert"]].to_numpy().tolist()[0] == [2, -1]
    caveats = " ".join(analysis.write_report(results, "report").caveats)
    assert "de [theirs] and pso are imported" in caveats
    assert "budget of pso is not known" in caveats
    assert "Only generations" not in caveats


def test_a_launch_does_not_bury_imported_runs():
    imported("out", {("pso", "sphere", 3): [1, 2]})
    with pytest.raises(runner.RunnerError, match="holds imported runs"):
        launch()


def test_tables_alone_keep_other_parameters_apart_at_other_dimensions():
    for folder, F, D in (("a", 0.3, 2), ("b", 0.8, 40), ("c", 0.3, 50)):
        launch(folder, algorithms={"name": "de", "label": "mine", "F": F}, dimensions=D)
        shutil.rmtree(f"{folder}/store")
    assert joined("a", "b", "c").algorithms == ["mine [a]", "mine [b]"]


EXPORTS = {
    "whole": lambda runs: runs,
    "few columns": lambda runs: runs[["algorithm", "function", "dimension", "seed", "error"]],
    "renamed": lambda runs: runs.assign(algorithm=runs["algorithm"] + " again"),
    "rounded and shuffled": lambda runs: runs[["algorithm", "function", "dimension", "error"]][::-1].round(4),
    "a part": lambda runs: runs[runs["seed"] == 2],
}


@pytest.mark.parametrize("export", EXPORTS)
def test_our_runs_count_once_after_an_export_and_an_import(export):
    ours = launch("ours", functions=[{"name": "sphere", "shift": True}, "ackley"], seeds=[1, 2, 3])
    EXPORTS[export](ours.runs).to_csv("runs.csv", index=False)
    write_imported(Folder(Path("again")), *collect([Path("runs.csv")], ImportOptions(), Notes()))
    for results in (joined("ours", "again"), joined("again", "ours")):
        assert (results.algorithms, results.functions) == (ours.algorithms, ours.functions)
        assert sorted(results.runs["run_id"]) == sorted(ours.runs["run_id"])
        assert len(results.traces) == len(ours.traces)
        assert "Imported again, and counted once" in results._remarks[0]


def test_our_submission_files_are_copies_too():
    ours = launch("ours", protocol="cec2017", functions="cec2017_f5", dimensions=10, seeds=[4, 5, 6])
    analysis.write_report(ours, "report")
    write_imported(
        Folder(Path("again")),
        *collect([Path("report/submission")], ImportOptions("cec2017", budget="200"), Notes()),
    )
    assert sizes(joined("ours", "again")) == {("de", "cec2017_f5"): 3}


def test_the_command_takes_columns_for_its_reference():
    launch("ours")
    write("t.csv", "who,what,avg gap\nde,sphere,1.5\n")
    options = ["--column", "algorithm=who", "--column", "function=what", "--column", "mean=avg gap"]
    done = run_here("report", "ours", "--reference", "t.csv", *options)
    assert "line 2, column 3 gives de on sphere at D = 3 the mean error 1.5" in done.stderr


def test_algorithms_that_reach_the_same_optima_are_no_copies():
    cells = {("sphere", 3): [0.0, 0.0, 0.0], ("rastrigin", 3): [0.994959, 0.994959, 100.0]}
    for name in "ab":
        imported(name, {(name, *problem): errors for problem, errors in cells.items()})
    assert len(joined("a", "b").runs) == 12
