"""What `runner verify` finds without running any code."""

import contextlib
import json
import shutil
import threading
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from commands import run_here
from launches import ROOT, launch, write

import runner
from runner.api.verify.inspection import inspect_folder
from runner.api.verify.sample import choose_sample
from runner.store import tables
from runner.store.folder import Folder
from runner.store.lock import locked

pytestmark = pytest.mark.usefixtures("here")

LOGGER = """
import pathlib
pathlib.Path("imported").touch()
def search(problem, rng):
    while True:
        problem.log(nothing=float("nan"))
        problem.evaluate(rng.uniform(problem.lower, problem.upper))
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with contextlib.chdir(project := tmp_path_factory.mktemp("project")):
        write("mine.py", LOGGER)
        launch(algorithms=["de", "mine.py:search"], budget=40)
    return project / "out"


def files_only(folder="out"):
    return run_here("verify", folder, "--sample", 0)


@pytest.mark.parametrize(
    ("name", "edit", "finding"),
    [
        ("runs", lambda t: t.assign(error=t.error * (1 + 1e-15)), "the error"),
        ("runs", lambda t: t.assign(algorithm=t.algorithm[::-1].array), "the algorithm 'search', but"),
        ("runs", lambda t: t.assign(message="fine"), "the message 'fine', but the store has None"),
        ("runs", lambda t: t[1:], "has 3 rows, but the store gives 4"),
        ("runs", lambda t: t.drop(columns="error"), "lacks the column error"),
        ("runs", lambda t: t.assign(score=1), "has the column score"),
        ("traces", lambda t: pd.concat([t, t[-1:]]), "rows, but the store gives"),
        ("traces", lambda t: t.assign(error=[*t.error[:-1], 0.0]), "the error 0.0"),
        ("solutions", lambda t: t.assign(x=t.x + 1), "the x ["),
        ("measurements", lambda t: t.assign(value=0.0), "the value 0.0, but the store has nan"),
    ],
)
def test_an_edited_table_is_found(name, edit, finding, whole, monkeypatch):
    shutil.copytree(whole, "out")
    monkeypatch.setattr(tables, "_PIECE_BYTES", 10_000)
    assert files_only().returncode == 0
    edit(pd.read_parquet(path := f"out/{name}.parquet")).to_parquet(path, index=False)
    done = files_only()
    assert done.returncode == 1
    assert [finding in line for line in done.text.splitlines() if f"{name}.parquet" in line] == [True]


@pytest.mark.parametrize(
    "pattern",
    ["traces.parquet", "measurements.parquet", "store/runs/*", "store/archive/*", "store/archive.json"],
)
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-9])])
def test_a_lost_or_truncated_file_is_found(pattern, damage, whole):
    shutil.copytree(whole, "out")
    damage(next(Path("out").glob(pattern)))
    assert files_only().returncode == 1


def test_a_table_cannot_claim_another_protocol(whole):
    shutil.copytree(whole, "out")
    table = pq.read_table("out/runs.parquet")
    claim = table.schema.metadata | {b"protocol": b"cec2026"}
    pq.write_table(table.replace_schema_metadata(claim), "out/runs.parquet")
    done = files_only()
    assert (done.returncode, "names another protocol" in done.text) == (1, True)


def test_a_plan_cannot_claim_another_budget():
    launch()
    plan = json.loads(Path("out/store/plan.json").read_text())
    plan["cells"][0]["budget"] = 100
    Path("out/store/plan.json").write_text(json.dumps(plan))
    assert "gives de on sphere at D=3 other settings" in files_only().text


@pytest.mark.slow
def test_only_a_sample_runs_the_folders_code():
    write("mine.py", LOGGER)
    launch(algorithms="mine.py:search", budget=10)
    Path("imported").unlink()
    assert len(runner.load("out").runs) == 2
    codes = [
        run_here(*words).returncode for words in (["status", "out"], ["prune", "out"], ["report", "out"])
    ]
    assert (codes, files_only().returncode, Path("imported").exists()) == ([0, 0, 0], 0, False)


def test_what_cannot_be_verified_is_refused():
    assert "does not exist" in files_only().text
    launch()
    assert run_here("verify", "out", "--sample", -1).returncode == 2
    with locked(Folder(Path("out"))):
        assert "is in use" in files_only().text
    shutil.rmtree("out/store")
    assert (files_only().returncode, "lacks the folder `store`" in files_only().text) == (2, True)


def test_imported_runs_are_checked_and_not_done_again():
    write("runs.csv", "algorithm,function,dimension,seed,error\na,sphere,2,1,0.5\na,sphere,2,2,0.25\n")
    assert run_here("import", "runs.csv", "--output", "out").returncode == 0
    done = run_here("verify", "out")
    assert (done.returncode, "2 runs: they were imported" in done.text, "lacks" in done.text) == (
        0,
        True,
        False,
    )


def test_the_sample_covers_every_algorithm_and_function_first():
    launch(algorithms={"name": "de", "F": [0.4, 0.5, 0.6]}, functions=["f1", "f5", "f6"], budget=30)
    inspection = inspect_folder(Folder(Path("out")))
    runs = runner.load("out").runs
    few = runs.iloc[choose_sample(inspection, 3)]
    assert (few.algorithm.nunique(), few.function.nunique()) == (3, 3)
    assert len(runs.iloc[choose_sample(inspection, 9)].groupby(["algorithm", "function"])) == 9
    assert sorted(choose_sample(inspection, 10**30)) == list(range(18))


def test_an_object_that_could_not_be_copied_is_named():
    lock = threading.Lock()
    launch(functions={"name": lambda x: lock and x.sum(), "bounds": [0, 1]})
    assert "lacks the object <lambda>, which could not be copied" in run_here("verify", "out").text


@pytest.mark.parametrize("version", ["1", "2"])
def test_old_formats_say_what_they_lack(version):
    done = files_only(ROOT / "tests/runner/store/formats" / version)
    assert done.returncode == 0
    for finding in ("the list of packages", "4 runs: they failed", "4 runs: they timed out"):
        assert finding in done.text
    assert ("measurements.parquet" in done.text) == (version == "1")


def test_a_folder_without_an_archive_gets_one_from_a_launch(capsys):
    write("mine.py", "def f(x): return x.sum()\ndef limit(x): return x[0]")
    functions = [{"name": "mine.py:f", "bounds": [0, 1]}, {"name": "sphere", "constraints": "mine.py:limit"}]
    launch(functions=functions)
    shutil.rmtree("out/store/archive"), Path("out/store/archive.json").unlink()
    done = run_here("verify", "out")
    assert "2 runs: the folder lacks the source of mine." in done.text
    assert "2 runs: the folder lacks the source of the constraints." in done.text
    launch(functions=functions)
    assert "Nothing to do" in capsys.readouterr().err
    assert "lacks" not in files_only().text
