"""`runner tune` and `runner ablate`, from a grid to the report."""

import json
import pickle
import re
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
from launches import command, started, wait_until, write
from scipy import stats
from typer.testing import CliRunner

import runner
from algorithms import DE
from runner import analysis
from runner.backends.choice import Backend
from runner.cli import app
from runner.store.folder import Folder
from runner.tuning.launch import TuningLaunch

pytestmark = pytest.mark.usefixtures("here")

RANGES = {"F": {"low": 0.1, "high": 1}, "CR": {"low": 0, "high": 1}}
GRID = {"functions": ["sphere", "rastrigin"], "dimensions": 5, "budget": 600, "tuning": {"runs": 150}}
TEST = {"functions": ["ackley", "griewank"], "seeds": 6}
GUESS = """
    import os, time
    import numpy as np

    def guess(problem, rng, x: float = 0.0, y: float = 0.0, idle: float = 0.0, mode: str = "fine"):
        if mode == "raises":
            raise KeyError("no")
        time.sleep({"hangs": 30, "slow": 0.01}.get(mode, 0))
        problem.evaluate(np.array([x, y]))

    def bowl(x):
        return 9 * (x[0] - 0.6) ** 2 + (x[1] - 0.6) ** 2

    def served(x):
        if os.path.exists("calls"):  # Its size is the number of calls that the server will still answer.
            os.truncate("calls", os.path.getsize("calls") - 1)
        return bowl(x)

    def below(x):
        return x[0] - 0.3
"""
UNIT = {"low": 0, "high": 1}


def tune(ranges=RANGES, output="out", name="de", **changes):
    grid = GRID | {"algorithms": [{"name": name, "tune": ranges}]} | changes
    return runner.tune(grid, output, in_process=True)


def guessing(ranges, problem=None, fixed=None, **changes):
    write("mine.py", GUESS)
    function = {"name": "mine.py:bowl", "bounds": [0, 1]} | (problem or {})
    algorithm = {"name": "mine.py:guess", "tune": ranges} | (fixed or {})
    return GRID | {"algorithms": [algorithm], "functions": [function], "dimensions": 2} | changes


def cli(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def report(folder="out"):
    return analysis.write_report(runner.load(folder), Path(folder, "report"))


def test_a_tuning_with_a_test_from_the_grid_to_the_report():
    tuning = tune(tuning={"runs": 150, "test": TEST}, algorithms=[{"name": "de", "tune": RANGES}, "random"])
    runs, table = runner.load("out").runs, pd.read_parquet("out/candidates.parquet")
    training = runs[runs["function"].isin(GRID["functions"])]
    assert (130 < len(training) <= 150, training["seed"].min() >= 10**12) == (True, True)
    assert table.set_index("algorithm")["runs"].to_dict() == training["algorithm"].value_counts().to_dict()
    assert table.iloc[0][["status", "F", "CR"]].tolist() == ["winner", *tuning.best.values()]

    beside = runner.launch("out/tuned.yaml", "beside", in_process=True).runs
    assert {*beside["run_id"]} == {*runs["run_id"]} - {*training["run_id"]}
    errors = beside.pivot(index=["function", "seed"], columns="algorithm", values="error")
    wins = int((errors["de-tuned"] < errors["de"]).sum())
    assert json.loads(beside[beside["algorithm"] == "de-tuned"]["params"].iloc[0])["F"] == tuning.best["F"]
    found, p = report(), stats.binomtest(wins, 12).pvalue
    assert found.findings[0] == (
        f"On 2 test problems, the tuned de is significantly better than its defaults: it wins {wins} and "
        f"loses {12 - wins} of 12 pairs of runs (two-sided sign test, p = {p:.2g})."
    )
    latex = Path("out/report/tables/tuning.tex").read_text()
    assert f"F & 0.1 to 1 & 0.9 & {tuning.best['F']}" in latex
    assert f"{len(training) * 600:,} evaluations" in latex
    assert {*pd.read_csv("out/report/csv/ranks.csv")["algorithm"]} == {"de-tuned", "de", "random"}
    assert {*pd.read_csv("out/report/csv/sensitivity.csv")["parameter"]} == {"F", "CR"}


def test_the_report_is_honest_about_what_was_not_tested():
    tune()
    assert "only on the training problems, so its gain will look too good" in report().findings[0]
    tune(tuning={"runs": 150, "test": {"functions": {"name": "sphere", "shift": True}, "seeds": 3}})
    found = report()
    assert "is not significantly better" in found.findings[0]  # Three pairs never could be.
    assert "The test is not independent of the tuning" in found.caveats[0]


def test_raising_runs_goes_on_and_ends_as_if_it_had_been_so_from_the_start():
    tune(tuning={"runs": 100})
    before = runner.load("out").runs
    raised, fresh = tune(tuning={"runs": 200}), tune(output="fresh", tuning={"runs": 200})
    pd.testing.assert_frame_equal(raised.candidates, fresh.candidates)
    kept = runner.load("out").runs.set_index("run_id").loc[before["run_id"], "seconds"]
    assert kept.tolist() == before["seconds"].tolist()
    assert tune(output="other", tuning={"runs": 200, "seed": 1}).best != fresh.best


@pytest.mark.slow
def test_a_killed_tuning_resumes_on_ray_and_finds_the_same_winner():
    write("grid.yaml", json.dumps(guessing({"x": UNIT}, fixed={"mode": "slow"}, tuning={"runs": 400})))
    with started("tune", "grid.yaml", "--in-process") as process:
        wait_until(lambda: list(Path("results/grid/store/runs").glob("[!.]*")))
        process.send_signal(signal.SIGKILL)
    refusal = command("prune", "results/grid", "--yes")
    assert (refusal.returncode, "not finished" in refusal.stderr) == (2, True)
    assert "This tuning is not finished" in command("status", "results/grid").stdout
    resumed = command("tune", "grid.yaml", "--workers", 2)
    assert int(re.search(r"(\d+) of at most 400 runs are done", resumed.stderr)[1]) > 0
    whole = runner.tune("grid.yaml", "whole", in_process=True)
    pd.testing.assert_frame_equal(pd.read_parquet("results/grid/candidates.parquet"), whole.candidates)


def test_candidates_that_fail_or_time_out_lose_and_are_counted():
    grid = guessing({"x": UNIT, "mode": ["fine", "raises"]})
    tuning = runner.tune(grid, "out", in_process=True)
    failed = tuning.candidates[tuning.candidates["mode"] == "raises"]
    assert (tuning.best["mode"], {*failed["status"]}, failed["runs"].max()) == ("fine", {"failed"}, 6)
    assert f"{len(failed)} candidates had a run that failed or timed out." in report().caveats
    seconds = runner.load("out").runs["seconds"].tolist()
    runner.tune(grid, "out", in_process=True)
    assert runner.load("out").runs["seconds"].tolist() == seconds  # The failures are not tried again.

    grid = guessing({"mode": ["fine", "hangs"]}, timeout="50ms", tuning={"runs": 50})
    statuses = runner.tune(grid, "hung", in_process=True).candidates.set_index("mode")["status"]
    assert statuses.to_dict() == {"fine": "winner", "hangs": "failed"}
    assert report("hung").findings[0].startswith("Tuning found no setting of guess that is better")


def test_if_every_run_fails_the_cause_is_shown():
    with pytest.raises(runner.RunnerError, match=r"(?s)nothing to tune.*KeyError"):
        runner.tune(guessing({"x": UNIT}, fixed={"mode": "raises"}), "out", in_process=True)


def test_an_outage_at_the_start_leaves_no_trace():
    grid = guessing({"x": UNIT}, {"name": "mine.py:served"})
    clean = runner.tune(grid, "clean", in_process=True)
    Path("calls").touch()
    with pytest.raises(runner.RunnerError, match="nothing to tune"):
        runner.tune(grid, "out", in_process=True)
    Path("calls").unlink()
    pd.testing.assert_frame_equal(runner.tune(grid, "out", in_process=True).candidates, clean.candidates)


def test_a_later_outage_is_pointed_out_and_a_retry_undoes_it():
    write("grid.yaml", json.dumps(guessing({"x": UNIT}, {"name": "mine.py:served"})))
    clean = runner.tune("grid.yaml", "clean", in_process=True)
    Path("calls").write_bytes(bytes(60))
    for retry in ([], ["--retry-failed"]):
        hit = CliRunner().invoke(app, ["tune", "grid.yaml", "-o", "out", "--in-process", *retry])
        assert (hit.exit_code, "The winner itself" in hit.stderr) == (1, True)
    Path("calls").unlink()
    laptop = TuningLaunch.of("grid.yaml", "out", retry_failed=True)
    assert laptop.for_head(laptop.run_queue())(laptop.folder).tables(False).plan.tuning["finished"] is False
    cli("tune", "grid.yaml", "-o", "out", "--in-process", "--retry-failed")
    pd.testing.assert_frame_equal(
        runner.tune("grid.yaml", "out", in_process=True).candidates, clean.candidates
    )


def test_the_folder_of_a_launch_is_refused():
    runner.launch(
        {"algorithms": "de", "functions": "f1", "dimensions": 2, "seeds": 1, "budget": 99},
        "out",
        in_process=True,
    )
    with pytest.raises(runner.RunnerError, match="holds the results of a launch"):
        tune()
    assert len(runner.load("out").runs) == 1


def test_a_default_that_grows_with_the_dimension_is_not_called_a_constant():
    grid = GRID | {"algorithms": {"name": "cmaes", "tune": {"population_size": [5, 6]}}, "dimensions": 3}
    assert TuningLaunch.of(grid, "out").tuning.constant_defaults() == {}
    grid["tuning"] = {"runs": 50, "test": {"dimensions": 30}}
    assert TuningLaunch.of(grid, "out").tuning.defaults() == {"population_size": [7, 14]}


def test_the_cost_counts_a_run_once_if_two_settings_share_it():
    tune({"population_size": ["10*D", "20*D"]}, dimensions=[3, 4], tuning={"runs": 50})
    results = runner.load("out")
    runs = results.runs.drop_duplicates("run_id")
    assert len(runs) < len(results.runs)
    assert (results._tuning["runs"], results._tuning["evaluations"]) == (len(runs), runs["evaluations"].sum())


@pytest.mark.parametrize(
    ("problem", "low", "high"),
    [({"constraints": "mine.py:below"}, 0.2, 0.3), ({"maximize": True, "bounds": [-1, 1]}, -1, -0.9)],
)
def test_constrained_and_maximised_problems_rank_as_in_the_report(problem, low, high):
    grid = guessing({"x": {"low": problem.get("bounds", [0])[0], "high": 1}}, problem)
    assert low <= runner.tune(grid, "out", in_process=True).best["x"] <= high


def test_factors_of_the_dimension_and_invalid_combinations():
    sizes = {
        "population_size": {"low": "2*D", "high": "9*D"},
        "final_population_size": {"low": 4, "high": 20},
    }
    table = tune(sizes, name="lshade", dimensions=[3, 5]).candidates
    factors = table["population_size"].dropna().str.removesuffix("*D").astype(int)
    is_valid = table["final_population_size"][factors.index] <= 3 * factors
    assert (is_valid == (table["status"][factors.index] != "invalid")).all()
    assert not is_valid.all()
    for row in runner.load("out").runs.itertuples():
        factor = re.search(r"\(population_size=(\d+)\*D", row.algorithm)
        assert json.loads(row.params)["population_size"] == int(factor[1] if factor else 18) * row.dimension


def test_a_class_from_a_notebook_is_tuned_and_ablated():
    class Scaled(DE):
        scale: float

        def draw_parameters(self, state, problem, rng):
            return self.scale * self.F, self.CR

    assert 0.2 <= tune({"scale": {"low": 0.2, "high": 2}}, name=Scaled, tuning={"runs": 60}).best["scale"] < 1
    assert "scale = " in cli("ablate", "out", "--seeds", 2, "--in-process")


def test_an_adapter_is_tuned():
    entry = {"name": "scipy", "method": "differential_evolution"}
    entry["tune"] = {"recombination": {"low": 0, "high": 1, "integer": False}}
    tuning = tune(algorithms=[entry], budget=100, tuning={"runs": 50})
    assert (tuning.candidates["recombination"].nunique(), tuning.candidates["failed_runs"].sum()) == (9, 0)


def test_the_ablation_finds_what_matters_and_tuned_yaml_finds_the_plug_in():
    write("grid.yaml", json.dumps(guessing({"idle": UNIT, "y": UNIT, "x": UNIT}, tuning={"runs": 300})))
    assert "Chosen" in cli("tune", "grid.yaml", "-o", "out", "--in-process")
    assert len(runner.launch("out/tuned.yaml", "beside", in_process=True).runs) == 50
    Path("mine.py").rename("elsewhere.py")
    printed = cli("ablate", shutil.move("out", "moved"), "--seeds", 3, "--in-process")
    assert re.findall(r"^(\w+) = ", printed, re.MULTILINE) == ["x", "y", "idle", "idle", "y", "x"]
    Path("elsewhere.py").rename("mine.py")
    cli("tune", "grid.yaml", "-o", "moved", "--in-process")  # It keeps the ablation.
    report("moved")
    table = pd.read_csv("moved/report/csv/ablation.csv").set_index(["kind", "parameter"])["gain"]
    assert table["path", "idle"] == table["taken_back", "idle"] == 0
    assert table["taken_back", "x"] < table["taken_back", "y"] < 0 < table["path", "x"]
    assert Path("moved/report/figures/ablation.pdf").exists()


def test_a_new_head_needs_none_of_the_laptops_runs():
    runner.tune(guessing({"x": UNIT}, tuning={"runs": 80}), "out", in_process=True)
    laptop = TuningLaunch.of(guessing({"x": UNIT}), "out")
    order = pickle.dumps(laptop.for_head(laptop.run_queue(laptop.tables(holds_lock=False))))
    assert b"pathlib" not in order  # Linux cannot unpickle a WindowsPath.
    head = pickle.loads(order)(Folder(Path("head").absolute()))
    there = head.run(Backend(in_process=True), 60).contents.runs
    assert len(there) == head.search.racing.spent - len(runner.load("out").runs) > 0


@pytest.mark.parametrize(
    ("entry", "tuning", "message"),
    [
        (
            "{name: de, tune: {CR: {low: 0, high: 2}}}",
            None,
            r"yaml:1: tune: CR cannot be 2: .*less than or equal",
        ),
        ("{name: de, tune: {population_size: {low: 2, high: 9}}}", None, "population_size cannot be 2"),
        ("{name: de, tune: {strategy: [rand/1, rnd/2]}}", None, "did you mean 'rand/2'"),
        ("{name: de, tune: {FF: {low: 0, high: 1}}}", None, "did you mean 'F'"),
        ("{name: de, tune: {F: {low: 1, high: 0.5}}}", None, "`low` must be below `high`"),
        ("{name: de, tune: {CR: {low: 0, high: 1, log: true}}}", None, "must be above 0"),
        ("{name: de, tune: {population_size: {low: 5, high: 9*D}}}", None, "both ends as factors of D"),
        ("{name: de, F: 0.5, tune: {F: [0.1, 0.2]}}", None, "both set and tuned"),
        ("{name: de, CR: [0.1, 0.5], tune: {F: [0.1, 0.2]}}", None, "CR: give it one value"),
        ("{name: scipy, method: dual_annealing, tune: {visit: {low: 2, high: 3}}}", None, "integer: true"),
        ("{name: de, tune: {population_size: {low: 5, high: 9, integer: false}}}", None, "only integers"),
        ("de", None, "give one algorithm the ranges"),
        ("{name: de, tune: {F: [0.1, 0.2]}}", "{runs: 10}", "runs: must be from 50 to 200,000"),
        ("{name: de, tune: {F: [0.1, 0.2]}}", "{seed: 1}", "needs a number of runs"),
        (
            "{name: de, tune: {F: [0.1, 0.2]}}",
            "{runs: 99, test: {functions: akley}}",
            "did you mean 'ackley'",
        ),
    ],
)
def test_a_wrong_grid_is_refused_before_anything_runs(entry, tuning, message):
    rest = f"functions: sphere\ndimensions: 2\nbudget: 99\ntuning: {tuning or '{runs: 99}'}"
    with pytest.raises(runner.RunnerError, match=message):
        runner.tune(write("grid.yaml", f"algorithms: [{entry}]\n{rest}"), "out")
    assert not Path("out").exists()


def test_launch_points_to_tune():
    with pytest.raises(runner.RunnerError, match="use `runner tune`"):
        runner.launch(GRID | {"algorithms": [{"name": "de", "tune": RANGES}]})
