"""A generation's evaluations on real Ray's workers."""

import json
import os
import threading
from pathlib import Path

import numpy as np
import pytest
from launches import SMALL, assert_same_tables, command, write
from objectives import bits

import runner
from runner.backends.choice import Backend
from runner.system.signals import Interruption

pytestmark = pytest.mark.usefixtures("here")

BOX = [(-3, 3), (1e-3, 1), (2, 2), (-1, 1)]
TERMS = {"maximize": True, "integers": [0], "log_scale": [1], "on_error": "worst", "budget": 120}

# A call goes on only once another process has called too.
MEETING = """
import os, time
from pathlib import Path

def f(x, folder):
    Path(folder, str(os.getpid())).touch()
    while len(os.listdir(folder)) < 2:
        time.sleep(0.01)
    return x @ x, [0.5 - x[0]]
"""


@pytest.fixture(scope="module")
def ray():
    with Interruption() as interruption:
        session = Backend(2, spread=True).ray(1, interruption)
        session.__enter__()
    yield
    session.__exit__(None, None, None)


@pytest.mark.filterwarnings("ignore:.*raised an exception")
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("algorithm", ["de", "auto"])
def test_the_same_bits(ray, algorithm, vectorized):
    def f(x):
        if (x[..., 3] > 0.8).any():
            raise RuntimeError
        return -(x * x).sum(axis=-1)

    options = TERMS | {
        "algorithm": algorithm,
        "vectorized": vectorized,
        "constraints": lambda x: 1 - x[..., 0],
    }
    alone, spread = (runner.minimize(f, BOX, workers=workers, **options) for workers in (1, 2))
    assert bits(spread) == bits(alone)


def test_a_target_ends_it_at_the_same_evaluation(ray):
    options = {"optimum": 0, "target": 0.05, "budget": 1000}
    alone, spread = (runner.minimize(lambda x: x @ x, [(-1, 1)] * 3, workers=n, **options) for n in (1, 2))
    assert bits(spread) == bits(alone)
    assert alone.evaluations < 1000


def test_noise_differs_from_point_to_point_and_repeats_with_the_seed(ray):
    def run():
        with pytest.warns(RuntimeWarning, match="other random numbers than it would on one worker"):
            return runner.minimize(lambda x: np.random.rand(), [(0, 1)], workers=2, budget=60)

    assert bits(run()) == bits(best := run())
    assert len(set(best.trace[:, 2])) > 1


def test_an_exception_comes_back_with_its_point(ray):
    def f(x):
        if x[0] > 0.9:
            raise KeyError(os.getpid())
        return x[0]

    with pytest.raises(KeyError) as raised:
        runner.minimize(f, [(0, 1)], workers=2, x0=[0.5], budget=500)
    assert raised.value.args[0] != os.getpid()
    assert raised.value.__notes__[0].startswith("It failed at x = [0.9")
    assert raised.value.best.best_value <= 0.5


def test_what_cannot_travel_is_refused(ray):
    lock = threading.Lock()
    with pytest.raises(runner.RunnerError, match="cannot go to a worker"):
        runner.minimize(lambda x: lock.locked(), [(0, 1)], workers=2, budget=10)


@pytest.mark.slow
def test_one_run_of_a_launch_takes_two_workers():
    write("mine.py", MEETING)
    Path("met").mkdir()
    entry = {
        "name": "mine.py:f",
        "bounds": [-1, 1],
        "constraints": True,
        "folder": str(Path("met").resolve()),
    }
    write("grid.yaml", json.dumps(SMALL | {"functions": [entry, "sphere"], "seeds": 1, "timeout": 120}))
    done = command("launch", "grid.yaml", "--spread", "--workers", "2", "-o", "spread")
    assert done.returncode == 0, done.stderr
    runner.launch("grid.yaml", "alone", in_process=True)
    assert_same_tables("spread", "alone")


@pytest.mark.slow
def test_a_timeout_ends_a_run_that_waits_for_its_workers():
    write("mine.py", "import time\ndef f(x): time.sleep(10**4)")
    entry = {"name": "mine.py:f", "bounds": [-1, 1]}
    write("grid.yaml", json.dumps(SMALL | {"functions": [entry], "seeds": 3, "timeout": 3}))
    assert command("launch", "grid.yaml", "--spread", "--workers", "2").returncode == 1
    assert list(runner.load("results/grid").runs.status) == ["timeout"] * 3
