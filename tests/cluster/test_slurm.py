"""`--slurm` on a real Slurm of three nodes on two hosts.

A job takes long to start, so the last three tests follow one launch through three jobs.
"""

import contextlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import psutil
import pytest
from launches import RUNNER, SMALL, assert_same_tables, command, wait_until, write
from nodes import require_isolation
from slurm import Job, Slurm, output

import runner
from runner.store.checkpoints import read, saved_runs
from runner.store.folder import Folder

pytestmark = [pytest.mark.cluster, pytest.mark.usefixtures("grid")]

OBJECTIVE = """
import os, time
import numpy as np
import runner

def f(X):
    (runner.scratch() / "input").touch()
    with open(f"calls-{os.environ.get('SLURM_JOB_ID')}-{os.environ.get('SLURMD_NODENAME')}", "a") as file:
        file.write(".")
    if os.path.exists("slow"):
        time.sleep(0.2)
    return (X * X).sum(axis=1) + np.random.rand(len(X))
"""
PLUGIN = {"name": "mine.py:f", "bounds": [-1, 1], "vectorized": True, "seeds": 2}
GRID = SMALL | {"functions": ["rastrigin", PLUGIN], "seeds": 5, "budget": 60_000}
CALLS = 2 * 2000
LAUNCH = ("launch", "grid.yaml", "--slurm", "--time-slice", "0.5s")
RESULTS = Folder(Path("results/grid"))

CLIENT = """
import sys, ray._raylet
print(ray._raylet.GcsClient(sys.argv[1]).get_all_resource_usage(timeout=30) is not None)
"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    require_isolation()
    cluster = Slurm(tmp_path_factory.mktemp("slurm"))
    cluster.temp = Path(tempfile.mkdtemp(dir="/tmp"))  # Short enough for Ray's sockets.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", str(cluster.settings))
        patch.setenv("TMPDIR", str(cluster.temp))
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # Or each process compiles our source anew.
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.close()
            shutil.rmtree(cluster.temp)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("grid") / "it's $mine").mkdir()
    with contextlib.chdir(folder):
        write("mine.py", OBJECTIVE)
        write("grid.yaml", json.dumps(GRID))
        runner.launch("grid.yaml", "local", in_process=True)
        Path("slow").touch()
        yield


def calls(job, node="*"):
    return sum(path.stat().st_size for path in Path().glob(f"calls-{job}-{node}"))


def assert_nothing_is_left(slurm):
    wait_until(lambda: not slurm.processes(), seconds=30)
    assert os.listdir(slurm.temp) == []


def raylets(slurm, job):
    """Those with cores: the head has none."""
    found = []
    for process in slurm.processes(job):
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.name() == "raylet" and "CPU" in resources(process):
                found.append(process)
    return found


def command_lines(processes):
    words = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            words += process.cmdline()
    return " ".join(words)


def token_of(raylet):
    return raylet.environ()["RAY_AUTH_TOKEN"]  # Its owner's to read.


def option(process, name):
    (value,) = [word.partition("=")[2] for word in process.cmdline() if word.startswith(f"--{name}=")]
    return value


def resources(raylet):
    words = option(raylet, "static_resource_list").split(",")
    return dict(zip(words[::2], map(float, words[1::2]), strict=True))


def as_a_client(address, token):
    settings = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token} if token else {"RAY_AUTH_MODE": "disabled"}
    return subprocess.run(
        [sys.executable, "-c", CLIENT, address],
        env=os.environ | settings | {"RAY_USAGE_STATS_ENABLED": "0"},
        capture_output=True,
        text=True,
        timeout=120,
    )


def assert_is_private(slurm, job, other_token):
    raylet = raylets(slurm, job)[0]
    address, token = option(raylet, "gcs-address"), token_of(raylet)
    lines = command_lines(slurm.processes())
    assert ("raylet" in lines, token in lines, "dashboard.py" in lines) == (True, False, False)
    logs = [path.read_text() for path in Path(option(raylet, "log_dir")).glob("*agent*")]
    assert {"8.8.8.8" in log for log in logs} == {False}, "Ray must not seek its address by a route outside"
    assert as_a_client(address, token).stdout == "True\n"
    for wrong in (None, other_token):
        refused = as_a_client(address, wrong)
        assert (refused.stdout, "AuthenticationError" in refused.stderr) == ("", True), refused.stderr
    assert token not in job.log


def test_a_job_whose_nodes_all_lose_their_ray_ends(slurm):
    job = Job("--nodes 1 --nodelist n2", *LAUNCH, "--output", "lost")
    job.wait_for(lambda: calls(job.id))
    (raylet,) = raylets(slurm, job)
    assert option(raylet, "node_ip_address") == "127.0.0.1"
    raylet.kill()
    assert job.wait() == "FAILED"
    assert "Node n2: its Ray has died" in job.log
    assert "no node of this Slurm job is left" in job.log
    assert runner.load("lost").runs.status.eq("ok").all()
    assert_nothing_is_left(slurm)


def test_a_job_submitted_from_a_step_of_another_uses_its_own_first_component_and_memory(slurm):
    """It inherits the other's number of tasks, its number of this task, and its kind of memory."""
    write("small.yaml", json.dumps(SMALL))
    launch = shlex.join([RUNNER, "launch", "small.yaml", "--slurm"])
    write("het.sh", f"#!/bin/sh\n#SBATCH -w n2 --mem-per-cpu=2560\n#SBATCH hetjob\n#SBATCH -w n3\n{launch}\n")
    submit = 'if [ "$SLURM_PROCID" = 1 ]; then sbatch --parsable het.sh; fi'
    job = Job.submitted(output("srun", "--nodelist=n1", "--ntasks=2", "--mem=100", "sh", "-c", submit))
    wait_until(lambda: not output("squeue", "--noheader"), seconds=300)
    assert "2 components, but only the first is used" in job.log
    assert "1 core and 2.5 GB on 1 node" in job.log
    assert set(runner.load("results/small").runs.status) == {"ok"}, job.log
    assert_nothing_is_left(slurm)


def test_a_run_that_passes_the_jobs_memory_costs_no_other_run(slurm):
    """This Slurm has OverMemoryKill, which ends a whole step."""
    write("greedy.py", "import time\ndef f(x):\n    held = b'x' * 2**31\n    time.sleep(600)\n")
    grid = SMALL | {"functions": [{"name": "greedy.py:f", "bounds": [-1, 1]}, "sphere"], "seeds": 1}
    write("greedy.yaml", json.dumps(grid))
    job = Job("--nodelist n2 --mem 2000", "launch", "greedy.yaml", "--slurm")
    job.wait()
    runs = runner.load("results/greedy").runs
    assert sorted(runs.status) == ["failed", "ok"], job.log
    assert "The job's memory is nearly full" in job.log
    assert_nothing_is_left(slurm)


def test_a_tuning_on_two_nodes_goes_as_it_does_in_one_process(slurm):
    algorithm = {"name": "de", "tune": {"F": {"low": 0.1, "high": 1}}}
    tuning = {"runs": 120, "test": {"functions": "ackley", "seeds": 3}}
    write("tuning.yaml", json.dumps(SMALL | {"algorithms": [algorithm], "tuning": tuning}))
    job = Job("--nodes 2 --nodelist n1,n2", "tune", "tuning.yaml", "--slurm")
    alone = runner.tune("tuning.yaml", "alone", in_process=True)
    assert job.wait() == "COMPLETED", job.log
    pd.testing.assert_frame_equal(pd.read_parquet("results/tuning/candidates.parquet"), alone.candidates)
    assert_same_tables("results/tuning", "alone")
    assert_nothing_is_left(slurm)


def test_a_cancelled_job_keeps_what_it_has(slurm):
    job = Job("--nodes 2 --nodelist n1,n2 --ntasks 3", *LAUNCH)  # On alpha it is killed with no warning.
    job.wait_for(lambda: len(saved_runs(RESULTS)) == 2 and len(runner.load(RESULTS.path).runs) == 5)
    status = command("status", RESULTS.path).stdout
    assert "7 runs: 5 done" in status
    assert f"in Slurm job {job.id}" in status
    output("scancel", job.id)
    assert job.wait() == "CANCELLED"
    assert list(pd.read_parquet(RESULTS.path / "runs.parquet").status) == ["ok"] * 5
    assert_nothing_is_left(slurm)
    assert "In use" not in command("status", RESULTS.path).stdout


def test_it_goes_on_until_its_time_limit_beside_another_job_that_notices_nothing(slurm):
    # On beta all get SIGTERM. The job's shell and most of Ray die of it before the launch has ended.
    job = Job("--nodes 2 --nodelist n2,n3 --ntasks 3 --mem 3000", *LAUNCH)
    other = Job("--nodes 2 --nodelist n1,n2", *LAUNCH, "--output", "other", before="ulimit -Sn 1024; ")
    other.wait_for(lambda: calls(other.id, "n1") and calls(other.id, "n2"))
    job.wait_for(lambda: calls(job.id) and len(raylets(slurm, job)) == 2)
    nodes = map(resources, raylets(slurm, job))
    granted = [(node["CPU"], (node["memory"] + node["object_store_memory"]) / 2**20) for node in nodes]
    assert sorted(granted) == [(1, 3000), (2, 3000)]
    assert [raylet.rlimit(psutil.RLIMIT_NOFILE)[0] > 1024 for raylet in raylets(slurm, other)] == [True] * 2

    token = token_of(raylets(slurm, job)[0])
    output("scontrol", "update", f"JobId={job.id}", "EndTime=now+1")  # Slurm looks every 30 s.
    assert_is_private(slurm, other, token)
    assert job.wait() == "TIMEOUT"
    wait_until(lambda: not slurm.processes(job), seconds=30)
    assert "7 runs: 5 done, 2 to do" in job.log
    assert "Interrupted. The finished runs are stored" in job.log
    assert "Traceback" not in job.log
    assert "In use" not in command("status", RESULTS.path).stdout

    Path("slow").unlink()
    assert other.wait() == "COMPLETED", other.log
    assert calls(other.id) == CALLS, "the end of the first job cost it nothing"
    assert f"Slurm job {other.id}: 2 cores and 4.0 GB on 2 nodes" in other.log
    log = other.log.replace("srun: cluster configuration lacks support for cpu binding", "")  # Ours does.
    assert not [noise for noise in ("\x1b", "\r", "srun", "raylet", ".cc:", "Traceback") if noise in log]
    assert set(runner.load("other").environments.host) == {"alpha", "beta"}
    assert_same_tables("other", "local")
    assert_nothing_is_left(slurm)


def test_it_goes_on_to_the_end_though_a_host_is_lost(slurm, monkeypatch):
    """The last test, since the host stays down."""
    monkeypatch.setenv("RAY_health_check_timeout_ms", "2000")  # Or Ray takes a minute to give a node up.
    monkeypatch.setenv("RAY_health_check_period_ms", "500")
    done = sum(read(RESULTS, run, pytest.fail).progress for run in saved_runs(RESULTS)) * CALLS / 2
    Path("slow").touch()
    job = Job("--nodes 2 --nodelist n1,n2 --no-kill", *LAUNCH)
    job.wait_for(lambda: calls(job.id, "n1") and calls(job.id, "n2") > 10)
    slurm.beta.pull_the_plug()
    output("scontrol", "update", "NodeName=n2,n3", "State=DOWN", "Reason=unplugged")  # Or it takes minutes.
    Path("slow").unlink()
    assert job.wait() == "COMPLETED", job.log
    assert calls(job.id, "n1") < CALLS - done - 1 < CALLS - 2, (
        "from the last job's checkpoints, and the host's"
    )
    assert_same_tables(RESULTS.path, "local")
