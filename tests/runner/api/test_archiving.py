"""A launch copies its plug-ins and their data into the results folder, within a limit."""

import importlib.metadata
import sys
from pathlib import Path

import pytest
from commands import run_here
from launches import launch, write

from runner.api import archiving

pytestmark = pytest.mark.usefixtures("here")

READER = "import numpy as np\ndef f(x, name='data.txt'):\n    return x.sum() + np.loadtxt(name).sum()\n"
OWN = {"name": "mine.py:f", "bounds": [0, 1]}


def copies():
    return sorted(path.name[:-17] for path in Path("out/store/archive").iterdir())


def test_the_package_versions_are_those_of_the_launches_that_did_runs(monkeypatch):
    launch()
    first = Path("out/store/requirements.txt").read_text()
    assert f"\nnumpy=={importlib.metadata.version('numpy')}\n" in first
    assert "\ndesp-runner" not in first
    Path("site/New_Thing-1.2.dist-info").mkdir(parents=True)
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path("site").absolute())])
    launch()
    assert Path("out/store/requirements.txt").read_text() == first
    launch(seeds=3)
    assert "\nnew-thing==1.2\n" in Path("out/store/requirements.txt").read_text()
    assert Path("out/store/requirements-1.txt").read_text() == first


def test_what_does_not_fit_is_named_once_and_by_verify(monkeypatch, capsys):
    monkeypatch.setattr(archiving, "MOST_BYTES", 1000)
    write("small.txt", "1\n"), write("large.txt", "1\n" * 500)
    function = OWN | {"name": "mine.py:g", "file": ["small.txt", "large.txt"]}
    write("mine.py", READER + "def g(x, file): return f(x, file)")
    for _ in range(2):
        launch(functions=function)
    assert capsys.readouterr().err.count("has no copy of large.txt") == 1
    assert copies() == ["mine.py", "small.txt"]
    done = run_here("verify", "out", "--sample", 0)
    assert done.returncode == 0
    assert "runs: the folder lacks large.txt: a folder's copies may take 1.0 kB in all" in done.text


def test_the_copies_of_earlier_grids_give_way(monkeypatch):
    monkeypatch.setattr(archiving, "MOST_BYTES", 1000)
    write("mine.py", READER.replace(", name='data.txt'", "").replace("name", "'data.txt'"))
    for value in "1234":
        write("data.txt", f"{value}\n" * 200)
        launch(functions=OWN)
    kept = [path.read_text() for path in Path("out/store/archive").glob("data.txt-*")]
    assert (len(kept), "4\n" * 200 in kept) == (2, True)
    assert run_here("verify", "out", "--sample", 0).returncode == 0


def test_hidden_files_are_not_copied(capsys):
    write("mine.py", READER.replace("data.txt", ".private/key")), write(".private/key", "1234\n")
    launch(functions=OWN)
    assert copies() == ["mine.py"]
    assert "hidden files are not copied" in capsys.readouterr().err


def test_a_copy_outlives_its_original_and_a_lost_copy_comes_back():
    write("mine.py", READER), write("data.txt", "1\n")
    launch(functions=OWN)
    Path("data.txt").unlink()
    next(Path("out/store/archive").glob("mine.py-*")).unlink()
    assert "has lost its copy of mine.py" in run_here("verify", "out").text
    launch(functions=OWN)
    assert copies() == ["data.txt", "mine.py"]


def test_a_damaged_list_is_named_and_written_again(capsys):
    write("mine.py", READER), write("data.txt", "1\n")
    launch(functions=OWN)
    whole = (path := Path("out/store/archive.json")).read_bytes()
    path.write_bytes(whole[:50])
    done = run_here("verify", "out")
    assert (done.returncode, "archive.json is damaged" in done.text) == (1, True)
    launch(functions=OWN)
    told = capsys.readouterr().err
    assert ("archive.json is damaged" in told, "Nothing to do" in told) == (True, True)
    assert path.read_bytes() == whole


def test_a_results_folder_inside_the_package_changes_no_id():
    write("pack/__init__.py", "def f(x): return x.sum()")
    function = OWN | {"name": "pack:f"}
    first, second = (launch("pack/out", functions=function).runs for _ in range(2))
    assert list(first.seconds) == list(second.seconds)
