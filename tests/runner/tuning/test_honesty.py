"""A tuning's report says what happened, and keeps the races, the test and the ablation apart."""

import json
from pathlib import Path

import pandas as pd
import pytest
from launches import command, write
from typer.testing import CliRunner

import runner
from runner import analysis
from runner.analysis.reporting import tuning_text
from runner.cli import app

pytestmark = pytest.mark.usefixtures("here")

CODE = """
    import os
    import numpy as np

    def guess(problem, rng, x: float = 0.9, y: float = 0.9, size: int = 4):
        if problem.dimension == 3 and x == 0.9 and not os.path.exists("mended"):
            raise KeyError("no")
        problem.evaluate(np.resize([x, y], problem.dimension))
"""
GUESS = {"name": "mine.py:guess", "tune": {"x": [0.1, 0.5, 0.7]}}
TEST = {"functions": "ackley", "seeds": 3}


def grid(*others, tuned=GUESS, test=None, runs=50, **changes):
    write("mine.py", CODE)
    keys = {"algorithms": [tuned, *others], "functions": "sphere", "dimensions": 2, "budget": 1}
    return keys | {"tuning": {"runs": runs, "test": test}} | changes


def tune(*others, **keys):
    runner.tune(grid(*others, **keys), "out", in_process=True)
    return runner.load("out")


def report():
    return analysis.write_report(runner.load("out"), Path("out/report"))


def cli(*arguments):
    return CliRunner().invoke(app, [*arguments, "--in-process"], catch_exceptions=False)


def test_a_win_over_crashed_runs_says_so_and_those_runs_are_tried_again():
    write("grid.yaml", json.dumps(grid(test=TEST | {"dimensions": 3, "seeds": 6})))
    first = cli("tune", "grid.yaml")
    assert (first.exit_code, "6 runs of the defaults failed or timed out" in first.stdout) == (1, True)
    assert cli("tune", "grid.yaml").stdout == first.stdout
    Path("mended").touch()
    again = cli("tune", "grid.yaml")
    assert (again.exit_code, "failed" in again.stdout, "wins 6" in again.stdout) == (0, False, True)


def test_the_tests_tables_have_only_its_runs_when_other_algorithms_equal_candidates():
    others = [{"name": "mine.py:guess", "x": x} for x in (0.1, 0.5)]  # The winner, and a loser.
    tune(*others, test=TEST, report={"baseline": "guess-tuned"})
    assert report().findings[0].endswith("Too few pairs differ for any result to be significant.")
    table = pd.read_csv("out/report/csv/summary.csv")
    assert (len(table), {*table["function"]}, {*table["runs"]}) == (4, {"ackley"}, {3})
    assert pd.read_csv("out/report/csv/sensitivity.csv")["value"].tolist() == [0.1, 0.5, 0.7, 0.9]
    assert pd.read_parquet("out/solutions.parquet")["run_id"].is_unique
    assert "The tuned setting equals 'guess(x=0.1)'" in Path("out/tuned.yaml").read_text()
    assert len(runner.launch("out/tuned.yaml", "beside", in_process=True).runs) == 9


def test_tuned_yaml_runs_if_the_winner_equals_another_algorithm_at_one_dimension():
    write(
        "sized.py",
        "def guess(problem, rng, size: int = 9):\n    problem.evaluate([size / 9] * problem.dimension)",
    )
    entry = {"name": "sized.py:guess"}
    tune(entry | {"size": 2}, tuned=entry | {"tune": {"size": ["1*D", "2*D"]}}, dimensions=[2, 3], seeds=1)
    runs = runner.launch("out/tuned.yaml", "beside", in_process=True).runs
    assert runs["algorithm"].tolist() == ["guess-tuned"] * 2


@pytest.mark.slow
def test_a_dry_run_checks_the_data_of_the_test_too(monkeypatch, tmp_path):
    write("grid.yaml", json.dumps(grid(test={"functions": "lsgo_f1", "dimensions": 1000})))
    monkeypatch.setenv("RUNNER_CACHE", str(tmp_path / "empty"))
    monkeypatch.delenv("RUNNER_LSGO_DATA", raising=False)
    monkeypatch.setenv("https_proxy", "http://127.0.0.1:1")  # A download by mistake stays on this machine.
    monkeypatch.setenv("no_proxy", "")
    assert command("tune", "grid.yaml", "--dry-run").stdout.endswith("will download the data of lsgo_f1\n")
    monkeypatch.setenv("RUNNER_LSGO_DATA", str(tmp_path))
    assert "F1-xopt.txt cannot be read" in command("tune", "grid.yaml", "--dry-run").stderr


def test_the_winners_label_is_not_shared():
    with pytest.raises(runner.RunnerError, match="guess-tuned is kept for the winner"):
        tune({"name": "random", "label": "guess-tuned"}, test=TEST)


@pytest.mark.slow
def test_an_ablation_changes_no_other_table_and_the_baseline_may_be_the_defaults():
    unit = {"low": 0, "high": 1}
    tune(tuned=GUESS | {"tune": {"x": unit, "y": unit}}, runs=65, report={"baseline": "guess"})
    files = [Path(f"out/report/csv/{name}.csv") for name in ("sensitivity", "summary", "candidates")]
    assert "against guess(defaults)" in " ".join(report().findings)
    before = [file.read_text() for file in files]
    assert cli("ablate", "out", "--seeds", "2").exit_code == 0
    report()
    assert [file.read_text() for file in files] == before


def test_the_table_has_the_true_default_and_the_problems_that_were_reached():
    sizes = {"size": {"low": "1*D", "high": "9*D"}}
    functions = {"name": "sphere", "shift": True, "instance": [*range(1, 21)]}
    summary = tune(tuned=GUESS | {"tune": sizes}, functions=functions)._tuning
    assert summary["parameters"][0]["default"] == "4"  # Not 2*D.
    assert "on 5 of the 20 training problems" in tuning_text.parameter_table(summary).caption
    assert "The races reached only 5 of the 20" in tuning_text.caveats(summary)[0]


def test_a_launch_leaves_a_tunings_folder_alone():
    before = len(tune().runs)
    with pytest.raises(runner.RunnerError, match="holds a tuning"):
        runner.launch("out/tuned.yaml", "out", in_process=True)
    assert len(runner.load("out").runs) == before


def test_what_may_not_be_meant_gets_a_note(capsys):
    tune("random", tuned=GUESS | {"tune": {"x": [0.1, 1]}})
    tune(functions={"name": "sphere", "dimensions": 2}, test={"dimensions": 4, "seeds": 1})
    notes = capsys.readouterr().err
    for note in ("write {low: 0.1, high: 1}", "other algorithms do not run", "the test runs at D = 2"):
        assert note in notes


def test_an_end_may_be_valid_only_beside_another_end():
    sizes = {"population_size": {"low": 4, "high": 5000}, "final_population_size": {"low": 4, "high": 5000}}
    summary = tune(tuned={"name": "lshade", "tune": sizes}, runs=65)._tuning
    assert summary["parameters"][0]["range"] == "4 to 5000, integer"
