"""`runner prune` removes what the grid no longer asks for and nothing else, and `status` shows it first."""

import io
import itertools
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import run_here
from launches import ROOT, assert_same_tables, launch, write

import runner
from runner.api.prune import find_leftovers, remove_leftovers
from runner.store import checkpoints
from runner.store.folder import Folder
from runner.store.index import read_index
from runner.store.lock import locked

pytestmark = pytest.mark.usefixtures("here")

READER = "import numpy as np\ndef f(x):\n    return x.sum() + np.loadtxt('data.txt')\n"
OWN = {"name": "mine.py:f", "bounds": [0, 1]}

# The real command, which sends itself a real signal just before its nth change to the disk.
KILLED = """
import itertools, os, sys
from runner.cli import main
steps, (last, number) = itertools.count(), map(int, sys.argv[1:])
def hear(event, arguments):
    if event in ("os.rename", "os.remove") and os.path.exists(arguments[0]) and next(steps) == last:
        os.kill(os.getpid(), number)
sys.addaudithook(hear)
sys.argv[1:] = ["prune", "out", "--yes"]
main()
"""


def stored_ids(folder="out"):
    return set(read_index(Folder(Path(folder)), pytest.fail, holds_lock=False).runs["run_id"].to_pylist())


def with_history(output="out"):
    """Three grids. The last one's runs of mine.py have ids that depend on the first one's."""
    write("mine.py", READER), write("data.txt", "1\n")
    launch(output, functions=["sphere", OWN], seeds=3)
    write("data.txt", "2\n")
    launch(output, functions=["sphere", OWN], seeds=4)
    checkpoints.save(Folder(Path(output)), checkpoints.Checkpoint("unwanted", 0.5, b"state"))
    return launch(output, functions=["sphere", OWN], seeds=[0, 3])


def test_status_shows_what_prune_removes(capsys):
    runs = with_history().runs
    shutil.copytree("out", "before")
    status = run_here("status", "out").text
    total = sum(path.stat().st_size for path in Path("out").rglob("*") if path.is_file())
    assert f"Disk: {total / 1000:.0f} kB (tables " in status
    assert "no longer asks for 7 stored runs, 1 checkpoint and 1 archived file" in status
    assert "  de on sphere at D=3, budget 200: 2\n" in status
    assert run_here("prune", "out", "--yes").returncode == 0
    assert stored_ids() == set(runs.run_id)
    assert not checkpoints.saved_runs(Folder(Path("out")))
    assert [path.read_text() for path in Path("out/store/archive").glob("data*")] == ["2\n"]
    assert "no longer" not in run_here("status", "out").text
    assert "Nothing to remove" in run_here("prune", "out").text
    assert run_here("verify", "out", "--sample", 0).returncode == 0
    capsys.readouterr()
    pd.testing.assert_frame_equal(launch(functions=["sphere", OWN], seeds=[0, 3]).runs, runs)
    assert "Nothing to do" in capsys.readouterr().err
    assert_same_tables("out", "before")


def test_data_that_changes_after_a_prune_is_noticed():
    first = with_history().runs.query("function == 'f'")
    run_here("prune", "out", "--yes")
    for value in (1, 3):
        write("data.txt", f"{value}\n")
        runs = launch(functions=OWN, seeds=[0, 3]).runs
        assert list(runs.best_value) == pytest.approx(list(first.best_value + value - 2))


@pytest.mark.parametrize(("answer", "code", "left"), [("y\n", 0, 1), ("n\n", 0, 2), ("\n", 0, 2), ("", 2, 2)])
def test_it_asks(answer, code, left, monkeypatch):
    launch(), launch(seeds=1)
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    assert (run_here("prune", "out").returncode, len(stored_ids())) == (code, left)


def test_it_removes_nothing_that_it_has_not_shown():
    launch(seeds=3), launch(seeds=2)
    shown = find_leftovers(Folder(Path("out")))
    launch(seeds=1)
    with pytest.raises(runner.RunnerError, match="nothing was removed"):
        remove_leftovers(shown)
    assert len(stored_ids()) == 3


def test_it_refuses_a_folder_in_use_or_without_a_plan():
    launch(), launch(seeds=1)
    with locked(Folder(Path("out"))):
        assert "is in use" in run_here("prune", "out", "--yes").text
    Path("out/store/plan.json").write_text("{")
    assert (run_here("prune", "out", "--yes").returncode, len(stored_ids())) == (2, 2)
    assert (run_here("prune", "nowhere", "--yes").returncode, Path("nowhere").exists()) == (2, False)


@pytest.mark.parametrize("version", ["1", "2"])
def test_old_formats(version):
    shutil.copytree(ROOT / "tests/runner/store/formats" / version, "out")
    before = launch(dimensions=2, budget=100)
    assert "for 14 stored runs" in run_here("prune", "out", "--yes").text
    assert stored_ids() == set(before.runs.run_id)
    for name in ("runs", "traces", "solutions"):
        pd.testing.assert_frame_equal(getattr(runner.load("out"), name), getattr(before, name))


@pytest.mark.slow
@pytest.mark.parametrize(("number", "stride"), [(signal.SIGKILL, 1), (signal.SIGINT, 5)])
def test_a_kill_at_any_step_loses_nothing(number, stride):
    before = with_history("before")
    for step in itertools.count(stride - 1, stride):
        shutil.rmtree("out", ignore_errors=True)
        shutil.copytree("before", "out")
        done = subprocess.run(
            [sys.executable, "-c", KILLED, str(step), str(number.value)], capture_output=True
        )
        for name in ("runs", "traces", "solutions"):
            pd.testing.assert_frame_equal(getattr(runner.load("out"), name), getattr(before, name))
        assert run_here("verify", "out", "--sample", 0).returncode == 0
        assert run_here("prune", "out", "--yes").returncode == 0
        assert stored_ids() == set(before.runs.run_id)
        pd.testing.assert_frame_equal(launch(functions=["sphere", OWN], seeds=[0, 3]).runs, before.runs)
        if done.returncode == 0:
            break
        assert done.returncode in (-number, 130), done.stderr
    assert step >= 8
