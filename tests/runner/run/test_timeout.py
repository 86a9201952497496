"""A run that timed out goes on from where it was, and ends as if it had never stopped."""

from pathlib import Path

import numpy as np
import pytest
from launches import assert_same_tables, launch, write

pytestmark = pytest.mark.usefixtures("here")

SOURCE = """
import os
import time

import numpy as np


def count(points):
    with open("calls", "a") as log:
        log.write("x" * points)
    if os.path.exists("hang") and os.path.getsize("calls") > 75:
        time.sleep(600)
    time.sleep(0.01 * points * os.path.exists("slow"))


def plain(x):
    count(1)
    return x @ x


def noisy(x):
    noise = np.random.normal()
    count(1)
    return x @ x + noise


def failing(x):
    count(1)
    return float(x @ x) / int(x[0] < 3)


def batched(X):
    count(len(X))
    return (X * X).sum(axis=1)


def limits(x):
    return 1 - x[:2]


def walk(problem, rng):
    while True:
        problem.evaluate(np.random.uniform(problem.lower, problem.upper))
"""


def grid(name, algorithm="de", **keys):
    write("m.py", SOURCE)
    function = {"name": f"m.py:{name}" if isinstance(name, str) else name, "bounds": [-5, 5], **keys}
    return {"algorithms": [algorithm], "functions": [function], "seeds": 1, "budget": 200}


def calls_with_a_timeout(grid, trouble):
    Path(trouble).touch()
    first = launch(**grid, timeout=0.5).runs
    assert first.status.tolist() == ["timeout"]
    assert first.evaluations.item() > 0
    Path(trouble).unlink()
    assert launch(**grid, timeout=600).runs.status.tolist() == ["ok"]
    calls = Path("calls").stat().st_size
    launch("whole", **grid)
    assert_same_tables("out", "whole")
    return calls


@pytest.mark.parametrize(
    ("name", "algorithm", "keys"),
    [
        ("plain", "de", {}),
        ("noisy", "de", {}),
        ("failing", "de", {"on_error": "worst"}),
        ("batched", {"name": "de", "population_size": 4}, {"vectorized": True}),
        ("noisy", {"name": "scipy", "method": "Nelder-Mead"}, {}),
        ("plain", "m.py:walk", {}),
        ("plain", {"name": "scipy", "method": "SLSQP"}, {"constraints": "m.py:limits"}),
    ],
)
def test_no_evaluation_that_ended_is_paid_for_twice(name, algorithm, keys):
    # On a busy machine the call under way may outlast its grace.
    under_way = 4 if keys.get("vectorized") else 1
    assert 200 <= calls_with_a_timeout(grid(name, algorithm, **keys), "slow") <= 200 + under_way


def test_a_call_that_hung_after_drawing_noise_is_made_again_with_the_same_noise():
    assert calls_with_a_timeout(grid("noisy"), "hang") < 200 + 75


def test_the_state_of_an_objective_from_a_notebook_is_that_of_before_the_hung_call():
    import os
    import time

    rng = np.random.default_rng(1)

    def noisy(x):
        noise = rng.normal()
        with open("calls", "a") as log:
            log.write("x")
        time.sleep(600 if os.path.exists("hang") and os.path.getsize("calls") > 75 else 0.001)
        return x @ x + noise

    assert calls_with_a_timeout(grid(noisy), "hang") < 200 + 75


def test_a_run_that_cannot_be_replayed_starts_again_and_says_so(capsys):
    assert calls_with_a_timeout(grid("noisy", "m.py:walk"), "slow") > 200
    assert "pays again" in capsys.readouterr().err


def test_a_built_in_keeps_the_generation_at_which_it_timed_out():
    endless = {"seeds": 1, "budget": 10**12, "functions": ["rastrigin"]}
    first = launch(**endless, timeout=0.3).runs
    assert list(Path("out").rglob("*.checkpoint"))
    again = launch(**endless, timeout=first.seconds.item() + 1e-6).runs
    assert again.evaluations.item() > first.evaluations.item()
