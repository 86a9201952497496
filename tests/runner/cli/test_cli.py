"""The `runner` command, without Ray."""

import contextlib
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import run_here
from launches import RUNNER, SMALL, command, launch, write

import runner
from runner.cli.summary import summary
from runner.store.folder import Folder
from runner.store.plan import Plan

pytestmark = pytest.mark.usefixtures("here")


def imported_by(*arguments):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import runner.cli as c; c.main()"
    )
    return set(subprocess.check_output([sys.executable, "-c", script, *arguments], text=True).split())


def test_help_and_version_import_nothing_heavy():
    assert not {"ray", "numba", "numpy", "pandas", "matplotlib"} & imported_by("--help")
    assert command("--version").stdout == f"desp-runner {runner.__version__}\n"


def test_list():
    listing = run_here("list").stdout
    assert all(
        word in listing for word in ("deahcspx", "partition_size", "max(30, D)", "best/2", "zakharov", "f15")
    )
    assert "final_population_size  4" in listing
    assert "bbob, at D = 2, 3, 5, 10, 20, 40" in listing


def test_a_dry_run_checks_the_data_and_foresees_a_download(tmp_path, monkeypatch):
    write("g.yaml", json.dumps(SMALL | {"functions": ["sphere", "lsgo_f1"]}))
    monkeypatch.setenv("RUNNER_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("RUNNER_LSGO_DATA", raising=False)
    monkeypatch.setenv("https_proxy", "http://127.0.0.1:1")  # A download by mistake stays on this machine.
    monkeypatch.setenv("no_proxy", "")
    assert command("launch", "g.yaml", "--dry-run").stdout.endswith("will download the data of lsgo_f1\n")
    monkeypatch.setenv("RUNNER_LSGO_DATA", str(tmp_path))
    wrong = command("launch", "g.yaml", "--dry-run")
    assert (wrong.returncode, "F1-xopt.txt cannot be read" in wrong.stderr) == (2, True)


def test_init_and_dry_run():
    assert run_here("init").returncode == 0
    again = run_here("init")
    assert (again.returncode, "exists already" in again.stderr) == (2, True)
    dry = run_here("launch", "grid.yaml", "--dry-run")
    assert dry.stdout.startswith("240 runs: 0 done, 240 to do\nEstimated time: about ")
    assert os.listdir() == ["grid.yaml"]


def test_with_nothing_to_do_ray_is_not_even_imported():
    launch("results/grid")
    write("grid.yaml", json.dumps(SMALL))
    assert "ray" not in imported_by("launch", "grid.yaml")


def test_bad_input_exits_with_2_and_no_traceback():
    write("grid.yaml", "algorithms: dee\nfunctions: f1\ndimensions: 2\nseeds: 0\nbudget: 9")
    done = command("launch", "grid.yaml")
    assert (done.returncode, done.stdout) == (2, "")
    assert [line[:12] for line in done.stderr.splitlines()] == ["grid.yaml:1:", "grid.yaml:4:"]
    assert os.listdir() == ["grid.yaml"]
    assert run_here("status", "nowhere").returncode == 2


def test_failures_exit_with_1_and_status_names_them():
    write("mine.py", "def f(x): raise OSError('\\x1b[2Jno mesh')")
    write("grid.yaml", json.dumps(SMALL | {"functions": ["f1", {"name": "mine.py:f", "bounds": [0, 1]}]}))
    done = run_here("launch", "grid.yaml", "--in-process")
    assert (done.returncode, "- * (0/2)" in done.stdout, "\x1b" in done.stderr) == (1, True, False)
    counts, disk, *causes = run_here("status", "results/grid").stdout.splitlines()
    assert (counts, disk.startswith("Disk: ")) == ("4 runs: 2 done, 2 failed, 0 missing", True)
    assert causes == [
        "",
        "Failed:",
        "  de on f at D=3: 2 (OSError: \\x1b[2Jno mesh)",
    ]


def test_the_summary_has_mean_and_sample_deviation():
    runs = launch(algorithms={"name": "de", "label": "[b]A"}, functions="f6").runs
    runs["error"] = pd.Series([1.0, 3.0])
    assert summary(Plan.read(Folder(Path("out"))), runs).splitlines()[2:] == [
        "function        D   [b]A",
        "schwefel_2_26   3   2.00e+00 ± 1.41e+00",
    ]


@pytest.mark.parametrize("budget", [300, [300, 600]])
def test_the_summary_of_a_large_sweep_has_its_best_settings_the_defaults_and_the_baseline(budget):
    sweep = {"name": "de", "F": [0.2, 0.3, 0.4, 0.6], "CR": [0.1, 0.3, 0.7], "population_size": 10}
    grid = SMALL | {"algorithms": ["ade", sweep, "de"], "functions": "f1", "budget": budget}
    write("grid.yaml", json.dumps(grid | {"report": {"best_settings": 2}}))
    printed = run_here("launch", "grid.yaml", "--in-process").stdout
    runs = pd.read_parquet("results/grid/runs.parquet").query("algorithm != 'ade'")
    means = runs.groupby(["budget", "algorithm"], observed=True)["error"].mean().unstack(0)
    expected = {"ade", "de", *(label for column in means for label in means[column].nsmallest(2).index)}
    headers = [line.split("   ") for line in printed.splitlines() if line.startswith("function")]
    assert {name.strip() for header in headers for name in header} == expected | {"function", "D", ""}
    assert f"The results hold {14 - len(expected)} more" in printed


def test_a_bar_on_a_terminal_and_plain_lines_elsewhere():
    write("grid.yaml", json.dumps(SMALL))
    assert "\n100%  2/2 runs\n" in run_here("launch", "grid.yaml", "--in-process", "-o", "piped").stderr
    ours, theirs = pty.openpty()
    names = ("RUNNER_CACHE", "LD_LIBRARY_PATH", "PYTHONPATH")
    needed = {name: os.environ[name] for name in names if name in os.environ}
    environment = needed | {"TERM": "xterm", "LANG": "C.UTF-8"}
    arguments = [RUNNER, "launch", "grid.yaml", "--in-process"]
    with subprocess.Popen(arguments, stderr=theirs, stdout=subprocess.DEVNULL, env=environment):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert "━━━" in shown.decode()
    assert "2/2 runs" in shown.decode()
