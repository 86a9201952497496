"""Runs are done again when a file that they read has changed, and only then."""

import contextlib
import os
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from launches import launch, write

from runner.plugins.data_files import FileWatch
from runner.plugins.data_versions import compare

pytestmark = pytest.mark.usefixtures("here")

SOURCE = """
import functools
import glob
import os
import pathlib
import sqlite3
import subprocess
import sys
import time

import numpy as np
{imports}

AT_IMPORT = {at_import}
cached = functools.cache(np.loadtxt)


def f(x, name="data.txt", other=0):
    return float({value})
"""


def grid(value, at_import=None, imports="", **keys):
    write("m.py", SOURCE.format(value=value, at_import=at_import, imports=imports))
    return {"functions": [{"name": "m.py:f", "bounds": [0, 1], **keys}], "budget": 70}


@pytest.mark.parametrize(
    ("value", "at_import"),
    [
        ("np.loadtxt('data.txt')", None),
        ("pathlib.Path(__file__).with_name('data.txt').read_text()", None),
        ("cached('data.txt')", None),
        ("AT_IMPORT", "np.loadtxt('data.txt')"),
    ],
)
def test_an_edit_redoes_the_runs_and_undoing_it_brings_them_back(value, at_import, capsys):
    keys = grid(value, at_import, other=[1, 2])
    write("data.txt", "1")
    first = launch(**keys).runs
    assert first.best_value.tolist() == [1] * 4
    write("data.txt", "2")
    assert launch(**keys).runs.best_value.tolist() == [2] * 4
    assert "has changed: data.txt" in capsys.readouterr().err
    launch(**keys)
    assert "Nothing to do" in capsys.readouterr().err
    write("data.txt", "3")
    assert launch(**keys).runs.best_value.tolist() == [3] * 4
    write("data.txt", "1")
    assert launch(**keys).runs.equals(first)


def test_only_the_runs_that_read_the_file_get_new_ids():
    keys = grid("np.loadtxt(f'{other}.txt')", other=[1, 2])
    write("1.txt", "1"), write("2.txt", "2")
    first = launch(**keys).runs
    write("1.txt", "5")
    again = launch(**keys).runs
    assert again.best_value.tolist() == [5, 5, 2, 2]
    assert (again.run_id == first.run_id).tolist() == [False, False, True, True]


def test_an_objective_from_a_notebook_and_a_constraint_are_watched_too():
    function = {"name": lambda x: x[0], "bounds": [0, 9], "constraints": lambda x: np.loadtxt("low") - x[0]}
    for low in (2, 6):
        write("low", str(low))
        assert launch(functions=[function]).runs.best_value.between(low, low + 1).all()


@pytest.mark.parametrize(
    "address", ["'d.db'", "'file:d.db?mode=ro'", "pathlib.Path.cwd().as_uri() + '/d.db'"]
)
def test_a_database_is_data(address):
    keys = grid(f"sqlite3.connect({address}, uri=True).execute('pragma user_version').fetchone()[0]")
    for value in (1, 2):
        with contextlib.closing(sqlite3.connect("d.db")) as database:
            database.execute(f"pragma user_version = {value}")
        assert launch(**keys).runs.best_value.tolist() == [value] * 2


@pytest.mark.parametrize(
    "value",
    [
        "len(pathlib.Path('out.txt').read_text()) * 0 + 0 * pathlib.Path('out.txt').write_text(str(x[0]))",
        pytest.param(
            "subprocess.call(f'echo {x[0]} > out.txt', shell=True) + np.loadtxt('out.txt')",
            marks=pytest.mark.skipif(os.name == "nt", reason="it needs a POSIX shell"),
        ),
    ],
)
def test_what_a_run_writes_is_no_data(value, capsys):
    write("out.txt", "0")
    launch(**grid(value))
    write("out.txt", "7")
    launch(**grid(value))
    assert "Nothing to do" in capsys.readouterr().err


@pytest.mark.parametrize("value", ["np.loadtxt(name)", "np.loadtxt(pathlib.Path(__file__).with_name(name))"])
def test_a_copied_project_goes_by_its_own_data(value, capsys, monkeypatch):
    Path("a").mkdir()
    monkeypatch.chdir("a")
    write("data.txt", "1")
    launch(**(keys := grid(value)))
    monkeypatch.chdir(shutil.copytree(".", "../b"))
    launch(**keys)
    assert "Nothing to do" in capsys.readouterr().err
    write("data.txt", "2")
    assert launch(**keys).runs.best_value.tolist() == [2, 2]


def test_a_file_that_is_gone_is_named_and_its_runs_are_kept(capsys):
    data = write("data.txt", "1")
    launch(**(keys := grid("np.loadtxt(name)")))
    data.unlink()
    assert launch(**keys).runs.best_value.tolist() == [1, 1]
    assert "not here to compare: data.txt" in capsys.readouterr().err


def test_a_checkpoint_from_other_data_is_not_resumed():
    keys = grid("np.loadtxt(name) + (time.sleep(0.02 * pathlib.Path('slow').exists()) or 0)") | {"seeds": 1}
    write("data.txt", "1"), write("slow", "")
    assert launch(**keys, timeout=0.3).runs.status.tolist() == ["timeout"]
    for table in list(Path("out").rglob("*.parquet")):  # As if the launch had been killed.
        table.unlink()
    write("data.txt", "2"), Path("slow").unlink()
    assert launch(**keys).runs.best_value.tolist() == [2]


def save(path, value):
    Path(path).parent.mkdir(exist_ok=True)
    frame = pd.DataFrame({"a": [value]})
    if path.endswith(".h5"):
        with pytest.importorskip("h5py").File(path, "w") as file:
            file["a"] = [value]
    else:
        getattr(frame, f"to_{Path(path).suffix[1:]}")(path)


@pytest.mark.parametrize(
    ("imports", "table", "path"),
    [
        ("import pandas as pd", "pd.read_parquet('d.parquet')", "d.parquet"),
        ("from pandas import read_parquet", "read_parquet(pathlib.Path('d.parquet').resolve())", "d.parquet"),
        ("import pandas as pd", "pd.read_parquet('parts')", "parts/d.parquet"),
        ("import pyarrow.parquet as pq", "pq.ParquetFile('d.parquet').read().to_pydict()", "d.parquet"),
        ("import pyarrow.dataset as ds", "ds.dataset('d.parquet').to_table().to_pydict()", "d.parquet"),
        ("from pyarrow import csv", "csv.read_csv('d.csv').to_pydict()", "d.csv"),
        ("from pyarrow import feather", "feather.read_table('d.feather').to_pydict()", "d.feather"),
        ("import polars as pl", "pl.read_csv('d.csv')", "d.csv"),
        ("import polars as pl", "pl.read_parquet('d.parquet')", "d.parquet"),
        ("import polars as pl", "pl.scan_parquet('parts/*.parquet').collect()", "parts/d.parquet"),
        ("import h5py", "h5py.File('d.h5')", "d.h5"),
    ],
)
@pytest.mark.parametrize("is_at_import", [False, True])
def test_a_file_that_compiled_code_opens_is_data(imports, table, path, is_at_import, capsys):
    pytest.importorskip(imports.split()[1])
    originals, value = (os.path.expanduser, os.fspath), f"{table}['a'][0]"
    keys = grid("AT_IMPORT", value, imports) if is_at_import else grid(value, None, imports)
    for number in (1, 2):
        save(path, number)
        assert launch(**keys | {"budget": 4}).runs.best_value.tolist() == [number] * 2
    launch(**keys | {"budget": 4})
    assert "Nothing to do" in capsys.readouterr().err
    assert (os.path.expanduser, os.fspath) == originals


@pytest.mark.parametrize(
    "files",
    [
        "glob.glob('*.txt')",
        "glob.glob(os.path.abspath('*.txt'))",
        "pathlib.Path(__file__).parent.glob('*.txt')",
        "glob.glob('*.txt', root_dir=pathlib.Path(__file__).parent)",
        "pathlib.Path().rglob('?.txt')",
        "[name for name in os.listdir() if name.endswith('.txt')]",
        "[file for file in pathlib.Path().iterdir() if file.suffix == '.txt']",
    ],
)
@pytest.mark.parametrize("is_at_import", [False, True])
def test_a_new_file_in_a_listed_folder_redoes_the_runs_if_it_would_be_read(files, is_at_import, capsys):
    value = f"sum(map(np.loadtxt, {files}))"
    keys = grid("AT_IMPORT", value) if is_at_import else grid(value)
    write("a.txt", "1")
    first = launch(**keys).runs
    for name in ("a.txt~", "a.txt.bak", ".a.txt.swp", "#a.txt#", "notes.md"):
        write(name, "5")
    launch(**keys)
    assert "Nothing to do" in capsys.readouterr().err
    write("b.txt", "2")
    assert launch(**keys).runs.best_value.tolist() == [3] * 2
    assert "has changed: the list of files" in capsys.readouterr().err
    Path("b.txt").unlink()
    assert launch(**keys).runs.equals(first)


@pytest.mark.parametrize(
    ("value", "at_import"),
    [
        ("open('cache/a.txt', 'a').write(' ')", "open('cache/a.txt').read()"),
        ("len(open('cache/a.txt').read()) * 0 + open('cache/a.txt', 'a').write(' ')", None),
        ("np.savetxt(f'cache/{x[0]}.txt', x) or 1", "[*map(np.loadtxt, glob.glob('cache/*.txt'))]"),
        ("pd.DataFrame({'a': x}).to_parquet('cache/a.parquet') or 1", "pd.read_parquet('cache/a.parquet')"),
        ("pd.DataFrame({'a': x}).to_csv('cache/a.txt', mode='a') or 1", None),
    ],
)
def test_a_log_or_cache_of_the_objective_is_no_data(value, at_import, capsys):
    keys = grid(value, at_import, "import pandas as pd") | {"budget": 4}
    save("cache/a.parquet", 1), write("cache/a.txt", "1")
    launch(**keys)
    launch(**keys)
    assert "Nothing to do" in capsys.readouterr().err


def test_an_objective_that_appends_to_its_log_keeps_its_checkpoint():
    value = "open('log', 'a').write('.') + (time.sleep(0.005 * pathlib.Path('slow').exists()) or 0)"
    keys = grid(value) | {"seeds": 1, "budget": 300}
    write("slow", ""), write("log", "")
    assert launch(**keys, timeout=0.4).runs.status.tolist() == ["timeout"]
    Path("slow").unlink()
    assert launch(**keys).runs.evaluations.tolist() == [300]
    assert len(Path("log").read_text()) <= 301


@pytest.mark.parametrize("path", ["d.csv", "d.parquet"])
def test_an_edit_during_the_run_does_not_make_a_file_output(path):
    save(path, 1)
    os.utime(path, (0, 0))
    files = FileWatch(lambda: ([], 0))
    with files.watching():
        getattr(pd, f"read_{Path(path).suffix[1:]}")(path)
    save(path, 2)
    assert list(compare(files.versions([]), [])[0]) == [path]


def test_what_the_store_reads_during_a_run_is_not_the_runs_data(monkeypatch):
    monkeypatch.setattr("runner.store.writer._FLUSH_SECONDS", 0.02)
    monkeypatch.setattr("runner.store.writer._MOST_SMALL_FILES", 2)  # So it reads files to merge them.
    launch(**grid("time.sleep(0.02) or 0", other=[1, 2, 3, 4, 5]) | {"budget": 3, "seeds": 1})
    stored = pd.concat(map(pd.read_parquet, Path("out/store/runs").iterdir()))
    assert (len(stored), stored["data_files"].dropna().tolist()) == (5, [])
