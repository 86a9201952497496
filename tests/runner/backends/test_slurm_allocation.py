"""What `--slurm` makes of Slurm's variables. tests/cluster/test_slurm.py has the real thing."""

import json
import os
import shlex
from pathlib import Path

import pytest
from commands import run_here
from launches import SMALL, launch, write

import runner
from runner.backends.slurm import srun
from runner.backends.slurm.allocation import cores_here, job_memory, require_allocation
from runner.backends.slurm.memory_guard import enforced_measure

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture(autouse=True)
def outside_a_job(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def job(here, monkeypatch):
    """Puts this process in a job, with no command of Slurm's but the scripts that are given."""

    def enter(srun=None, scontrol=None, **variables):
        for name, script in {"srun": srun, "scontrol": scontrol}.items():
            if script:
                write(name, f"#!/bin/sh\n{script}\n").chmod(0o755)
        monkeypatch.setenv("PATH", str(here))
        for name, value in ({"JOB_ID": 1, "JOB_NUM_NODES": 2} | variables).items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))

    return enter


def failed_launch(cause="exit code 7"):
    with pytest.raises(runner.RunnerError, match=cause):
        runner.launch(SMALL, "out", slurm=True)


def test_outside_a_job_it_says_what_to_type():
    write("my grid.yaml", json.dumps(SMALL))
    done = run_here("launch", "my grid.yaml", "--slurm")
    words = shlex.split(done.stderr.splitlines()[-1])
    assert (done.returncode, words[0], words[-2]) == (2, "sbatch", "--wrap")
    assert shlex.split(words[-1]) == ["runner", "launch", "my grid.yaml", "--slurm"]
    assert not Path("results").exists()
    assert run_here("launch", "my grid.yaml", "--slurm", "--dry-run").returncode == 0


@pytest.mark.parametrize("nodes", [1, 2])
def test_without_the_flag_it_says_that_one_of_several_nodes_is_used(monkeypatch, capsys, nodes):
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    monkeypatch.setenv("SLURM_JOB_NUM_NODES", str(nodes))
    launch()
    assert ("but only this one is used" in capsys.readouterr().err) == (nodes > 1)


@pytest.mark.parametrize("other", ["--in-process", "--address=auto", "--cluster=cluster.yaml"])
def test_it_goes_with_no_other_place(other):
    done = run_here("launch", "grid.yaml", "--slurm", other)
    assert (done.returncode, "slurm" in done.stderr.lower(), "sbatch" in done.stderr) == (2, True, False)


@pytest.mark.parametrize(
    ("script", "cause"), [(None, "cannot run Slurm's `srun`"), ("exit 7", "exit code 7")]
)
def test_an_srun_that_fails_is_named(job, script, cause):
    job(srun=script)
    failed_launch(cause)


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        ("slurm 20.02.7", set()),
        ("slurm 20.11.9", {"--whole", "--overlap"}),
        ("slurm-wlm 24.05.4", {"--whole", "--overlap"}),
        ("slurm 24.11.0", {"--whole", "--overlap", "--oom-kill-step=0"}),
        ("slurm 25.05.1", {"--whole", "--overlap", "--oom-kill-step=0"}),
        ("a wrapper", {"--whole", "--overlap"}),
    ],
)
def test_srun_gets_the_options_of_its_release_and_no_inherited_memory(job, version, expected):
    script = f"""
        if [ "$1" = --version ]; then echo {version}; exit; fi
        echo "$@" > words; echo "$SLURM_MEM_PER_NODE$SLURM_MEM_PER_CPU$SLURM_MEM_PER_GPU" > memory; exit 7
    """
    job(srun=script, MEM_PER_NODE=8000, MEM_PER_CPU=500, MEM_PER_GPU=100)
    failed_launch()
    words = set(Path("words").read_text().split())
    assert words & {"--whole", "--overlap", "--oom-kill-step=0", "--quiet"} == expected
    assert ("--mem=0" in words, Path("memory").read_text()) == (True, "\n")


def test_a_step_that_has_to_wait_says_so(job, monkeypatch, capsys):
    job(srun='[ "$1" = --version ] || until [ -e told ]; do :; done; exit 7')
    monkeypatch.setattr(srun, "_STRAGGLER_SECONDS", 0.01)
    monkeypatch.setattr(srun, "tell", lambda text: write("told", text))
    failed_launch()
    assert "squeue --steps --jobs 1" in Path("told").read_text()


@pytest.mark.parametrize(("first_component", "is_told"), [(1, True), (99, False)])
def test_unused_components_are_named_unless_they_are_another_jobs(job, capsys, first_component, is_told):
    job(srun="exit 7", HET_SIZE=3, JOB_ID_HET_GROUP_0=first_component)
    failed_launch()
    assert ("3 components, but only the first" in capsys.readouterr().err) == is_told


def test_each_node_has_its_own_cores(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "72(x2),36,8(x10)")
    for index, cores in {0: 72, 1: 72, 2: 36, 3: 8, 12: 8}.items():
        monkeypatch.setenv("SLURM_NODEID", str(index))
        assert cores_here() == cores
    monkeypatch.setenv("SLURM_NODEID", "13")
    with pytest.raises(runner.RunnerError, match="node 13"):
        cores_here()


@pytest.mark.parametrize(
    ("variables", "answer", "megabytes"),
    [
        ({"MEM_PER_NODE": 3000}, "", 3000),
        ({"MEM_PER_CPU": 500}, "", 2000),
        ({"MEM_PER_NODE": 0}, "", 0),
        ({"MEM_PER_GPU": 9}, "", 0),
        ({"MEM_PER_NODE": 3000, "MEM_PER_CPU": 500}, "MinCPUsNode=1 MinMemoryCPU=500M", 2000),
        ({"MEM_PER_NODE": 3000, "MEM_PER_CPU": 500}, "MinCPUsNode=1 MinMemoryNode=3000M", 3000),
        ({}, "MinCPUsNode=1 MinMemoryCPU=2.50G", 10240),
        ({"MEM_PER_CPU": 500}, "MinCPUsNode=1 MinMemoryNode=0 MinTmpDiskNode=0", 0),
    ],
)
def test_memory_is_the_jobs_own_by_node_or_by_core(job, variables, answer, megabytes):
    job(scontrol=f"echo {answer}", **variables)
    assert job_memory().for_cores(4) == (megabytes * 2**20 or None)


@pytest.mark.parametrize(
    ("settings", "measure"),
    [
        ("(null)", None),
        ("UsePss,NoOverMemoryKill", None),
        ("OverMemoryKill", "rss"),
        ("UsePss,OverMemoryKill", "pss"),
        ("overmemorykill,NoShared", "unshared"),
    ],
)
def test_memory_is_measured_as_the_site_does(settings, measure):
    assert enforced_measure(f"JobAcctGatherType = linux\nJobAcctGatherParams     = {settings}\n") == measure


def test_srun_before_the_command_is_named_as_the_cause(job):
    job(STEP_NUM_TASKS=2, PROCID=1)
    failed_launch("Leave `srun` out")
    assert not Path("out").exists()


def test_the_one_shell_of_a_step_of_many_tasks_may_launch(job):
    job(STEP_NUM_TASKS=16, PROCID=0)
    require_allocation()
