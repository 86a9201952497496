"""`runner verify` does runs again from a folder alone, wherever the folder is."""

import json
import os
import shutil
import signal
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from commands import run_here
from launches import ROOT, SMALL, alive, launch, started, wait_until, write
from scipy.optimize import LinearConstraint

import functions
from algorithms import DE
from algorithms.catalogue import ALGORITHMS
from runner.api.launch import Launch
from runner.api.verify.rebuild import rebuild
from runner.plugins.library_plugin import LibraryPlugin
from runner.system.mirror import Mirror

pytestmark = pytest.mark.usefixtures("here")

EVERY_WAY_TO_READ = """
import glob, os, pathlib, subprocess
import numpy as np
import pandas as pd
import helper

BESIDE = np.loadtxt(pathlib.Path(__file__).parent / "beside.txt")
OFFSET = (
    np.loadtxt("../above.txt")
    + sum(float(open(name).read()) for name in sorted(glob.glob("parts/*.txt")))
    + np.loadtxt("{project}/elsewhere/absolute.txt")
    + float((pathlib.Path.home() / "at home.txt").read_text())
    + np.loadtxt("{project}/code/spelled out.txt")
    + pd.read_parquet("{project}/elsewhere/table.parquet").a.sum()
    + float(subprocess.check_output([pathlib.Path(__file__).with_name("solver.sh")]))
)

def f(x, weights=(1.0, 1.0, 1.0)):
    print("noise on stdout")
    return helper.square(x * weights) + BESIDE + OFFSET + np.random.normal()

def limit(x):
    return x[0] - 0.5
"""


def send_away(project):
    """Leave nothing of the project but its results folder, in another place."""
    shutil.move("out", project.parent / "at the referee")
    os.chdir(project.parent)
    shutil.rmtree(project)
    return "at the referee"


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def test_a_moved_folder_has_all_that_its_runs_read(here, monkeypatch):
    project = here / "project"
    write(project / "code/mine.py", EVERY_WAY_TO_READ.format(project=project))
    write(project / "code/helper.py", "def square(x): return x @ x")
    write(project / "code/solver.sh", "#!/bin/sh\necho 7\n").chmod(0o755)
    names = ["code/beside", "above", "work/parts/1", "work/parts/é", "elsewhere/absolute", "code/spelled out"]
    for number, name in enumerate([*names, "home/at home"]):
        write(project / f"{name}.txt", str(2.0**-number))
    pd.DataFrame({"a": [0.1]}).to_parquet(project / "elsewhere/table.parquet")
    os.chdir(project / "work")
    monkeypatch.setenv("HOME", str(project / "home"))
    function = {"name": "../code/mine.py:f", "bounds": [[0, 1], [0, 2], [0, 3]], "weights": [1, 2, 3]}
    function |= {"constraints": "../code/mine.py:limit", "integers": [2]}
    assert set(launch(functions=function, budget=60).runs.status) == {"ok"}
    folder = send_away(project)
    Path("temp").mkdir()
    monkeypatch.setenv("HOME", str(here / "referee"))
    monkeypatch.setattr(tempfile, "tempdir", str(here / "temp"))
    before = tree(here)
    done = run_here("verify", folder)
    assert done.returncode == 0, done.text
    assert done.text.index("runs code from this folder") < done.text.index("seed 0: identical")
    assert "2 runs gave bit for bit the stored results" in done.text
    assert tree(here) == before


@pytest.mark.slow
def test_objects_from_a_notebook(here):
    write(here / "project/data.txt", "0.25")
    os.chdir(here / "project")
    centre = np.arange(3.0)

    class Mine(DE):
        def start(self, problem, rng):
            problem.log(drawn=rng.random())
            return super().start(problem, rng)

    constraints = [lambda x: x[0] - 1, lambda x: 1 - x[1], LinearConstraint(np.ones(3), 0, 4)]
    function = {"name": lambda x: abs(x - centre - np.loadtxt("data.txt")).sum(), "bounds": [0, 3]}
    launch(algorithms=Mine(F=0.6), functions=function | {"constraints": constraints}, budget=60)
    assert Path(__file__).read_text() in [p.read_text() for p in Path("out/store/archive").glob("test_*")]
    done = run_here("verify", send_away(here / "project"))
    assert (done.returncode, done.text.count("identical")) == (0, 2), done.text


@pytest.mark.slow
def test_built_ins_of_format_1_and_another_library():
    shutil.copytree(ROOT / "tests/runner/store/formats/1", "out")
    launch(algorithms=["de", {"name": "scipy", "method": "differential_evolution"}], dimensions=2, budget=100)
    done = run_here("verify", "out")
    assert (done.returncode, done.text.count("identical"), "runs code" in done.text) == (0, 4, False), (
        done.text
    )


@pytest.mark.parametrize(
    "grid",
    [
        {"algorithms": list(ALGORITHMS), "dimensions": [4, 12], "budget": "1000*D"},
        {"algorithms": [{"name": name, "population_size": "5*D"} for name in ("de", "lshade", "cmaes")]},
        {"algorithms": {"name": "de", "F": [1, 0.5], "strategy": "best/1"}, "generations": 5, "target": 0},
        {"algorithms": {"name": "scipy", "method": "differential_evolution", "mutation": (0.5, 1)}},
        {
            "functions": {
                "name": "rastrigin",
                "shift": True,
                "rotate": True,
                "bounds": [[-3, 4], [-5, 5], [-4, 4]],
            }
        },
        {"functions": {"name": "sphere", "maximize": True, "integers": True, "x0": [1, 2, 3]}},
        {"functions": ["pressure_vessel", "bbob_f3"]},
        {"functions": {"name": functions.get("ackley", 3)}},
        {
            "functions": {
                "name": "mine.py:f",
                "bounds": [0, 1],
                "x0": 3,
                "runner.x0": [0, 0, 1],
                "a": [2.0, 3],
            }
        },
        {"functions": {"name": "mine.py:f", "bounds": [0, 1], "a": [{"z": 1, "b": None}, [1, [2]], "1"]}},
        {
            "functions": {
                "name": "mine.py:f",
                "bounds": [0, 1],
                "w": [1, 2],
                "constraints": True,
                "optimum": 1,
            }
        },
        {"protocol": "cec2017", "functions": "F5", "dimensions": 10, "budget": 12345},
        {"protocol": "cec2026", "functions": "F5", "dimensions": 30, "budget": 12345},
        {"protocol": "bbob", "functions": "F5", "dimensions": 2},
    ],
)
def test_every_kind_of_configuration_is_rebuilt_from_its_settings(grid):
    write("mine.py", "import numpy as np\ndef f(x, a=None, x0=0, w=np.ones(2)): return 0")
    checked = Launch.of(SMALL | grid, "out")
    for cell, planned in zip(checked.grid.seeds, checked.plan.cells, strict=True):
        source = cell.algorithm.source
        own = None if isinstance(source, str | LibraryPlugin) else source
        again = rebuild(planned, json.loads(cell.settings), own, cell.function.plugins)
        assert (again.key, again.function.terms) == (cell.key, cell.function.terms)
        assert (again.algorithm.params, again.function.params) == (planned.params, planned.function_params)


def test_runs_of_a_corrected_built_in_are_not_compared():
    checked = Launch.of(SMALL, "out")
    settings = json.loads(next(iter(checked.grid.seeds)).settings)
    settings["algorithm"]["revision"] -= 1
    with pytest.raises(ValueError, match="here the setting `algorithm` would be"):
        rebuild(checked.plan.cells[0], settings, None, [])


@pytest.mark.slow
def test_a_difference_a_failure_and_a_crash_are_each_reported(monkeypatch):
    source = """
        import os
        def f(x, how):
            if "ELSEWHERE" in os.environ:
                return {"crash": lambda: os._exit(9), "fail": lambda: 1 / 0, "differ": lambda: 2.0}[how]()
            return 1.0
    """
    write("mine.py", source)
    launch(functions={"name": "mine.py:f", "bounds": [0, 1], "how": ["crash", "differ", "fail"]}, seeds=1)
    monkeypatch.setenv("ELSEWHERE", "1")
    done = run_here("verify", "out")
    assert done.returncode == 1
    for finding in (
        "died with code 9",
        "failed: ZeroDivisionError",
        "best_value is 2.0, but the stored run has 1.0",
    ):
        assert finding in done.text


@pytest.mark.slow
def test_a_missing_package_is_named(here, monkeypatch):
    write("site-packages/rare.py", "SCALE = 2"), Path("site-packages/rare-3.1.dist-info").mkdir()
    write("mine.py", "import rare\ndef f(x): return rare.SCALE * x.sum()")
    with monkeypatch.context() as installed:
        installed.syspath_prepend(here / "site-packages")
        launch(functions={"name": "mine.py:f", "bounds": [0, 1]})
    done = run_here("verify", "out")
    assert done.returncode == 2
    assert ("No module named 'rare'" in done.text, "rare: 3.1 then, not installed here" in done.text) == (
        True,
        True,
    )


@pytest.mark.slow
def test_a_file_that_the_launch_did_not_see_is_named_and_is_no_difference(here):
    write("mine.py", "import os\ndef f(x): return os.path.getsize('unseen.txt')"), write("unseen.txt", "")
    launch(functions={"name": "mine.py:f", "bounds": [0, 1]})
    done = run_here("verify", "out")
    assert (done.returncode, "folder lacks: FileNotFoundError" in done.text, "unseen.txt" in done.text) == (
        2,
        True,
        True,
    )


@pytest.mark.slow
def test_a_source_outside_its_folder_is_refused(here):
    write("mine.py", "def f(x): return x.sum()")
    launch(functions={"name": "mine.py:f", "bounds": [0, 1]})
    path = Path("out/store/archive.json")
    path.write_text(path.read_text().replace('"mine.py"', json.dumps("../" * 30 + f"{here}/written.py")))
    done = run_here("verify", "out")
    assert (done.returncode, "outside the plug-in's folder" in done.text) == (2, True)
    assert not Path("written.py").exists()


@pytest.mark.parametrize(
    ("paths", "place"),
    [
        (["/a/b", "../../../../c"], "c"),
        (["/a", "{here}/c"], "{here}/c"),
        (["C:\\Users\\me", "../d/e"], "C/Users/d/e"),
        (["/a", "\\\\host\\share\\..\\..\\..\\f"], "f"),
    ],
)
def test_no_path_leads_out_of_the_mirror(paths, place, here):
    Mirror(here / "one/mirror").write([path.format(here=here) for path in paths], b"")
    expected = here / "one/mirror" / place.format(here=here).lstrip("/")
    assert [path for path in here.rglob("*") if path.is_file()] == [expected]


@pytest.mark.slow
def test_sigterm_leaves_no_process_and_no_scratch_folder(here, monkeypatch):
    source = f"""
        import os, pathlib, time
        def f(x):
            if "ELSEWHERE" in os.environ:
                pathlib.Path("{here}/running").touch(), time.sleep(600)
            return 1.0
    """
    write("project/mine.py", source)
    launch(functions={"name": "project/mine.py:f", "bounds": [0, 1]})
    Path("temp").mkdir()
    monkeypatch.setenv("ELSEWHERE", "1"), monkeypatch.setenv("TMPDIR", str(here / "temp"))
    with started("verify", "out") as process:
        wait_until(Path("running").exists)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    wait_until(lambda: not alive(children) and not os.listdir("temp"))
