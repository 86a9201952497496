"""Signals, timers, generators, files and processes pass neither from us to a run, nor from run to run."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from launches import SMALL, alive, launch, started, wait_until, write

import runner
from runner.run import child_processes

pytestmark = pytest.mark.usefixtures("here")

OBJECTIVE = {"name": "mine.py:f", "bounds": [-5, 5]}


def runs_of(source, **changes):
    write("mine.py", source)
    return launch(**{"functions": OBJECTIVE} | changes).runs


def living_programs():
    pids = map(int, Path("started").read_text().split())
    return alive(psutil.Process(pid) for pid in pids if psutil.pid_exists(pid))


def test_an_objectives_own_alarm_does_not_cancel_the_timeout():
    source = """
    import signal, time
    def f(x):
        signal.signal(signal.SIGALRM, lambda *_: 1 / 0)
        signal.alarm(500)
        time.sleep(0.1)
        signal.alarm(0)
        return 1
    """
    assert list(runs_of(source, timeout=0.3).status) == ["timeout"] * 2


def test_an_alarm_works_under_a_timeout_and_ends_with_its_run():
    source = """
    import signal, time
    def ring(*_): raise TimeoutError
    signal.signal(signal.SIGALRM, ring)
    def f(x):
        assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            time.sleep(600)
        except TimeoutError:
            return signal.alarm(500)
    """
    assert list(runs_of(source, timeout=600, budget=1).status) == ["ok"] * 2
    assert signal.alarm(0) == 0


def test_a_timeout_without_signals_as_on_windows():
    results = []
    source = "def f(x):\n  while True: pass"
    thread = threading.Thread(target=lambda: results.append(runs_of(source, timeout=0.1)), daemon=True)
    thread.start()
    thread.join(120)
    assert list(results[0].status) == ["timeout"] * 2


def test_a_timeout_ends_a_program_that_python_cannot_interrupt_and_drops_its_value():
    runs = runs_of("import os\ndef f(x): return os.system('sleep 600')", timeout=0.1, seeds=1)
    assert (runs.status[0], np.isnan(runs.best_value[0])) == ("timeout", True)


def test_ctrl_c_works_after_a_run_has_ignored_it():
    source = """
    import os, signal
    def search(problem, rng):
        if rng.bit_generator.seed_seq.entropy[-1]:
            os.kill(os.getpid(), signal.SIGINT)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        problem.evaluate(problem.lower)
    """
    with pytest.raises(KeyboardInterrupt):
        runs_of(source, algorithms="mine.py:search", functions="sphere")


def test_a_forked_child_dies_of_sigterm():
    source = """
    import multiprocessing, time
    def f(x):
        child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[30])
        child.start()
        child.terminate()
        child.join()
        return child.exitcode
    """
    assert list(runs_of(source, budget=1).best_value) == [-signal.SIGTERM] * 2


@pytest.mark.parametrize(
    ("noise", "draw", "named"),
    [
        ("np.random.seed(0) or np.random.rand()", "np.random.rand()", "seeds numpy.random,"),
        ("random.seed(0) or random.random()", "random.random()", "seeds random,"),
        ("np.random.seed(0) or np.random.rand()", "rng.random()", None),
        ("np.random.rand()", "np.random.rand()", None),
    ],
)
def test_an_objective_that_seeds_the_algorithms_generator_is_named(noise, draw, named):
    source = f"""
    import random, numpy as np
    def f(x): return {noise}
    def search(problem, rng):
        while True: problem.evaluate(problem.upper * {draw})
    """
    messages = runs_of(source, algorithms="mine.py:search").message
    assert messages.str.contains(named).all() if named else messages.isna().all()


LEAVERS = {
    "a detached program": "os.system('setsid sleep 600 & echo $! >> started')",
    "a program without our environment": "note(subprocess.Popen(['/bin/sleep', '600'], env={}).pid)",
    "a pool": "kept.append(multiprocessing.get_context('fork').Pool(1)) or note(kept[0].apply(os.getpid))",
}


@pytest.mark.parametrize("start", LEAVERS.values(), ids=LEAVERS)
def test_what_a_run_starts_has_ended_before_the_next(start):
    source = f"""
    import multiprocessing, os, psutil, subprocess
    kept = []
    def note(pid): print(pid, file=open("started", "a"), flush=True)
    def f(x):
        earlier = [psutil.Process(int(p)) for p in open("started") if psutil.pid_exists(int(p))]
        living = sum(process.status() != "zombie" for process in earlier)
        {start}
        return living
    """
    Path("started").touch()
    with subprocess.Popen(["sleep", "600"]) as callers:
        assert list(runs_of(source, budget=1, seeds=3).best_value) == [0] * 3
        assert callers.poll() is None
        callers.kill()
    assert len(Path("started").read_text().split()) == 3
    assert not living_programs()


def test_programs_end_where_nothing_cheap_tells_of_them_as_on_macos(monkeypatch):
    monkeypatch.delattr(os, "waitid", raising=False)
    monkeypatch.setattr(child_processes, "_SURVEY_SECONDS", 0)
    test_what_a_run_starts_has_ended_before_the_next(LEAVERS["a detached program"])


def test_a_server_that_the_import_starts_serves_every_run():
    source = """
    import subprocess
    server = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    print(server.pid, file=open("started", "a"), flush=True)
    def f(x):
        server.stdin.write(b"%d\\n" % server.pid)
        return int(server.stdout.readline())
    """
    runs = runs_of(source, seeds=3)
    assert (set(runs.status), runs.best_value.nunique()) == ({"ok"}, 1)
    assert not living_programs()


def test_ctrl_c_does_not_wait_for_the_evaluations_that_threads_have_queued():
    source = """
    import concurrent.futures, os, signal, threading, time
    queued = threading.Event()
    def f(x):
        queued.wait()
        print(file=open("calls", "a"), flush=True)
        os.kill(os.getpid(), signal.SIGINT) if os.path.getsize("calls") == 1 else None
        time.sleep(0.2)
        return 0
    def search(problem, rng):
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            futures = [pool.submit(problem.evaluate, problem.lower) for _ in range(50)]
            queued.set()
            # Python misses a signal that comes just as an endless wait begins.
            while concurrent.futures.wait(futures, timeout=0.05).not_done:
                pass
    """
    with pytest.raises(KeyboardInterrupt):
        runs_of(source, algorithms="mine.py:search")
    assert Path("calls").stat().st_size < 50


@pytest.mark.parametrize("options", [["--in-process"], ["--workers", 1]])
@pytest.mark.slow
def test_a_killed_launch_leaves_neither_programs_nor_files(options):
    source = """
    import os, time, runner
    def f(x):
        if not (child := os.fork()):
            time.sleep(600)
        os.system(f"setsid sleep 600 & echo $! {child} > started; echo {runner.scratch()} > a; mv a folder")
        time.sleep(600)
    """
    write("mine.py", source)
    write("grid.yaml", json.dumps(SMALL | {"functions": OBJECTIVE}))
    with started("launch", "grid.yaml", *options) as process:
        wait_until(Path("folder").exists)
        folder = Path(Path("folder").read_text().strip())
        assert (len(living_programs()), folder.is_dir()) == (2, True)
        process.kill()
    wait_until(lambda: not living_programs() and not folder.exists(), seconds=45)


def test_each_run_has_its_own_scratch_folder():
    """test_ray.py checks that on workers."""
    source = """
    import os, numpy as np, runner
    def f(x):
        print(runner.scratch(), os.getcwd(), file=open("folders", "a"), flush=True)
        np.savetxt(runner.scratch() / "in.txt", x)
        return float(np.square(np.loadtxt(runner.scratch() / "in.txt")).sum())
    """
    write("mine.py", source)
    results = launch(functions=OBJECTIVE, seeds=4)
    assert list(results.runs.best_value) == [np.square(x).sum() for x in results.solutions.x]
    scratch, current = zip(*map(str.split, set(Path("folders").read_text().splitlines())), strict=True)
    assert (len(scratch), set(current)) == (4, {os.getcwd()})
    assert not any(map(os.path.exists, scratch))


def test_scratch_in_minimize_its_threads_and_its_programs(here):
    seen = []

    def f(x):
        os.chdir(runner.scratch())
        thread = threading.Thread(target=lambda: seen.append(runner.scratch()))
        thread.start()
        thread.join()
        ask = [sys.executable, "-c", "import runner; print(runner.scratch())"]
        seen.extend([runner.scratch(), Path(subprocess.check_output(ask, text=True).strip())])
        return 0

    runner.minimize(f, bounds=[(0, 1)], budget=1)
    assert (len(seen), len(set(seen)), seen[0].exists(), Path.cwd()) == (3, 1, False, here)
    with pytest.raises(runner.RunnerError, match="only inside a run"):
        runner.scratch()
