"""Launches on a real local Ray, with real signals."""

import contextlib
import glob
import ipaddress
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
from launches import SMALL, alive, assert_same_tables, command, started, wait_until, write

import runner
from runner.store.checkpoints import saved_runs
from runner.store.folder import Folder

pytestmark = pytest.mark.usefixtures("here")


NOISY = """
import os, numpy as np, helper, runner

def f(x):
    print(x)
    if not (seen := runner.scratch() / "seen").exists():
        seen.touch()
        print(runner.scratch(), os.getcwd(), file=open("folders", "a"), flush=True)
    return helper.g(x) + np.random.rand()
"""


def test_the_same_bits_as_in_process_no_noise_and_a_scratch_folder_for_each_run():
    write("functions.py", NOISY)
    write("helper.py", "def g(x): return x @ x")
    write("algorithms.py", "raise ImportError('this file must not hide the package')")
    grid = {
        "algorithms": ["de", "ade", "deahcspx", "desp"],
        "functions": ["rastrigin", "whitley", {"name": "functions.py:f", "bounds": [-1, 1]}],
        "dimensions": [2, 11],
        "seeds": [0, 1, 2],
    }
    runner.launch(grid | {"budget": 600}, "here", in_process=True)
    Path("folders").unlink()
    write("grid.yaml", json.dumps({key: items[::-1] for key, items in grid.items()} | {"budget": 600}))
    done = command("launch", "grid.yaml", "--workers", 3, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert done.returncode == 0, done.stderr
    assert_same_tables("results/grid", "here")
    assert done.stdout.startswith("Error, mean ± std")
    assert [line for line in done.stderr.splitlines() if line and " runs" not in line] == []
    scratch, current = zip(*map(str.split, Path("folders").read_text().splitlines()), strict=True)
    assert (len(set(scratch)), set(current)) == (4 * 2 * 3, {os.getcwd()})
    assert not any(map(os.path.exists, scratch))


@pytest.mark.slow
def test_python_can_launch_twice_and_keeps_its_environment():
    script = f"""
import os, runner
before = dict(os.environ)
counts = [len(runner.launch({SMALL} | {{"seeds": seeds}}, workers=1).runs) for seeds in (1, 2)]
print(counts, [name for name in os.environ.keys() - before if name.startswith("RAY_AUTH")])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[1, 2] []\n"


TROUBLE = """
import os, signal, time
import numpy as np

def search(problem, rng):
    fate = rng.bit_generator.seed_seq.entropy[-1]
    problem.evaluate(problem.lower)
    with open("attempts", "a") as file:
        print(fate, file=file)
    if fate == 10:
        os.kill(os.getpid(), signal.SIGSEGV)
    if fate == 20:
        time.sleep(600)
    if fate == 30:
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        time.sleep(600)
    if fate == 35:
        raise KeyError("by design")
"""


@pytest.mark.slow
def test_a_crash_or_a_hang_costs_only_its_own_run():
    write("mine.py", TROUBLE)
    write("grid.yaml", json.dumps(SMALL | {"algorithms": "mine.py:search", "seeds": 40, "timeout": "2s"}))
    done = command("launch", "grid.yaml", "--workers", 2)
    runs = pd.read_parquet("results/grid/runs.parquet").set_index("seed")
    assert (done.returncode, len(runs)) == (1, 40)
    assert runs.status[runs.status != "ok"].to_dict() == {
        10: "failed",
        20: "timeout",
        30: "timeout",
        35: "failed",
    }
    assert "worker died" in runs.message[10]
    assert runs.evaluations[20] == 1
    assert "killed" in runs.message[30]
    assert Path("attempts").read_text().split().count("10") <= 4
    assert "raylet" not in done.stderr


GATED = """
import os, time
import numpy as np

def f(X):
    with open("calls", "a") as file:
        file.write(".")
    if X.shape[1] == 5 and os.path.exists("slow"):
        time.sleep(0.3)
    return (X * X).sum(axis=1) + np.random.rand(len(X))
"""


def sockets_of(processes):
    return [connection for process in alive(processes) for connection in process.net_connections("inet")]


def is_loopback(address):
    ip = ipaddress.ip_address(address.ip)
    return (getattr(ip, "ipv4_mapped", None) or ip).is_loopback


def check_a_running_launch(process, family):
    second = command("launch", "grid.yaml")
    assert (second.returncode, f"process id {process.pid}" in second.stderr) == (2, True)
    status = command("status", "results/grid").stdout
    assert status.startswith("2 runs: 1 done, 0 failed, 1 missing\nIn use by the launch")
    sockets = sockets_of([psutil.Process(process.pid), *family])
    assert any(connection.status == psutil.CONN_LISTEN for connection in sockets)
    assert all(
        is_loopback(end) for connection in sockets for end in (connection.laddr, connection.raddr) if end
    )
    assert 52365 not in {connection.laddr.port for connection in sockets if connection.laddr}, "Ray's default"
    # The first would ask the cloud's metadata service, and the monitors would only cost time.
    words = [word for member in alive(family) for word in member.cmdline()]
    assert not [word for word in words if word.endswith(("dashboard.py", "monitor.py"))]


def named(name, family):
    (found,) = [member for member in alive(family) if member.name() == name]
    return found


def end_the_job_as_slurm_does(family):
    """SIGTERM reaches the children first. On a busy host, the driver has time to call Ray in between."""
    named("gcs_server", family).terminate()
    calls = Path("calls").stat().st_size
    wait_until(lambda: Path("calls").stat().st_size > calls + 5)
    for member in alive(family):
        with contextlib.suppress(psutil.NoSuchProcess):
            member.terminate()


@pytest.mark.parametrize(
    ("stop", "options"),
    [
        pytest.param(signal.SIGINT, ["--workers", 2], marks=pytest.mark.slow),
        pytest.param(signal.SIGTERM, ["--workers", 2], marks=pytest.mark.slow),
        (signal.SIGKILL, ["--workers", 2]),
        (signal.SIGINT, ["--in-process"]),
    ],
)
def test_a_stopped_launch_resumes_to_the_same_bits(stop, options):
    write("mine.py", GATED)
    function = {"name": "mine.py:f", "bounds": [-1, 1], "vectorized": True}
    grid = SMALL | {"functions": function, "dimensions": [50, 5], "seeds": 1, "budget": 30_000}
    write("grid.yaml", json.dumps(grid))
    runner.launch(grid, "unbroken", in_process=True)
    Path("slow").touch()
    with started("launch", "grid.yaml", "--time-slice", "0.2s", *options) as process:
        wait_until(
            lambda: glob.glob("results/grid/store/checkpoints/*") and len(runner.load("results/grid").runs)
        )
        family = psutil.Process(process.pid).children(recursive=True)
        words = [word for member in alive(family) for word in member.cmdline()]
        temp_folder = "".join(re.findall(r"/[^= ]*/desp-ray-\w+", " ".join(words))[:1])
        assert not temp_folder or not os.stat(temp_folder).st_mode & 0o077, "open to other users"
        assert os.path.isdir(temp_folder) == ("--workers" in options)
        if stop == signal.SIGTERM:
            check_a_running_launch(process, family)
            end_the_job_as_slurm_does(family)
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        _, told = process.communicate(timeout=120)
    # Left alone, Ray's agents would stay for 60 seconds.
    wait_until(lambda: not alive(family) and not os.path.exists(temp_folder), seconds=45)
    if stop != signal.SIGKILL:
        assert process.returncode == 130
        assert "To resume:\n  runner launch grid.yaml --time-slice" in told
        assert "Traceback" not in told
        assert len(pd.read_parquet("results/grid/runs.parquet")) == 1

    for name in ("slow", "calls"):
        Path(name).unlink()
    runner.launch("grid.yaml", in_process=True)
    assert 0 < Path("calls").stat().st_size < 30_000 // 30, "it went on from the checkpoint"
    assert_same_tables("results/grid", "unbroken")
    assert not os.listdir("results/grid/store/checkpoints")


SIGTERM_AFTER_RAY = """
import signal
from runner.backends.choice import Backend
from runner.system.signals import Interruption

with Interruption() as interruption:
    with Backend(workers=1).ray(1, interruption):
        pass
    signal.raise_signal(signal.SIGTERM)
    print("the tables are written")
"""


@pytest.mark.slow
def test_sigterm_is_still_handled_after_ray_has_shut_down():
    done = subprocess.run([sys.executable, "-c", SIGTERM_AFTER_RAY], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "the tables are written\n"), done.stderr


@pytest.mark.slow
def test_the_death_of_ray_fails_no_run_and_keeps_the_checkpoints():
    write("mine.py", GATED)
    function = {"name": "mine.py:f", "bounds": [-1, 1], "vectorized": True}
    grid = SMALL | {"functions": function, "dimensions": 5, "seeds": 1, "budget": 30_000}
    write("grid.yaml", json.dumps(grid))
    Path("slow").touch()
    with started("launch", "grid.yaml", "--time-slice", "0.2s") as process:
        saved = wait_until(lambda: saved_runs(Folder(Path("results/grid"))))
        named("raylet", psutil.Process(process.pid).children()).terminate()
        _, told = process.communicate(timeout=120)
    assert "Ray has died on this machine" in told
    assert runner.load("results/grid").runs.empty
    assert saved_runs(Folder(Path("results/grid"))) == saved


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("ray://localhost:10001", "Ray Client"),
        ("head", "expected a Ray address"),
        (None, "no Ray cluster answers"),
    ],
)
def test_an_address_without_a_cluster(address, cause):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(runner.RunnerError, match=cause):
            runner.launch(SMALL, address=address or f"127.0.0.1:{closed.getsockname()[1]}")
