import copy
import gc
import math
import os
import pickle
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest

import runner
from algorithms.catalogue import ALGORITHMS

BOX = [(-5, 5), (0.1, 5)]


def cost(x):
    return math.nan if x[0] > 4 else float((x[0] - 1) ** 2 + 3 * (x[1] - 2) ** 2)


def measured(x):
    return cost(x), [x[0] + x[1] - 2, -x[0]]


def walk(problem, rng):
    problem.evaluate(rng.uniform(problem.lower, problem.upper))
    while True:
        steps = np.random.normal(size=(3, 2))
        problem.evaluate(np.clip(problem.best_x + steps, problem.lower, problem.upper))


def finish(optimizer, function=cost, between=lambda optimizer: optimizer):
    while not optimizer.done:
        X = optimizer.ask()
        (optimizer := between(optimizer)).tell([function(x) for x in X])
        optimizer = between(optimizer)
    return optimizer.best


def pickled(optimizer):
    return pickle.loads(pickle.dumps(optimizer))


def assert_same(one, other):
    for name in "x", "trace", "violation", "evaluations", "generations", "success", "message":
        assert np.array_equal(getattr(one, name), getattr(other, name)), name


def threads():
    gc.collect()
    return [thread for thread in threading.enumerate() if thread.name == "optimizer"]


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, walk])
def test_it_gives_minimizes_result_with_every_algorithm_however_often_it_is_pickled(algorithm):
    keywords = {"algorithm": algorithm, "budget": 20 if algorithm is walk else 110, "seed": 3}
    expected = runner.minimize(cost, BOX, **keywords)
    assert_same(finish(runner.Optimizer(BOX, name="cost", **keywords), between=pickled), expected)


def test_with_auto_the_seed_alone_repeats_minimize():
    keywords = {"algorithm": "auto", "budget": 60, "seed": 1}
    assert_same(finish(runner.Optimizer(BOX, **keywords)), runner.minimize(cost, BOX, **keywords))


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (cost, {"integers": [0], "log_scale": [1], "x0": [2, 1], "maximize": True, "budget": 70}),
        (cost, {"constraints": lambda x: x[0] + x[1] - 2, "generations": 2}),
        (cost, {"algorithm": "cmaes", "optimum": 0, "target": 0.01, "budget": 999}),
        (cost, {"algorithm": "cmaes", "tol": 1e-4, "population_size": 20}),
        (measured, {"constraints": True, "algorithm": "scipy", "method": "SLSQP", "budget": 25}),
    ],
)
def test_it_takes_minimizes_keywords(function, keywords):
    expected = runner.minimize(lambda x: function(x), BOX, **keywords)
    assert_same(finish(runner.Optimizer(BOX, **keywords), function, pickled), expected)


def test_a_checkpoint_spares_the_replay_and_a_loop_replays_nothing():
    calls = []

    class Counted:
        def __call__(self, x):
            Counted.note()
            return -1.0

        note = staticmethod(lambda: calls.append(1))

    optimizer = runner.Optimizer(BOX, budget=3000, constraints=Counted(), population_size=10)
    for _ in range(100):
        optimizer.tell([cost(x) for x in optimizer.ask()])
    assert len(calls) == 1000
    loaded = pickled(optimizer)
    loaded._arguments["constraints"] = Counted()
    loaded.tell([cost(x) for x in loaded.ask()])
    assert len(calls) < 1500


def test_an_adapter_and_its_caller_leave_each_other_alone():
    pytest.importorskip("cma")
    keywords = {"algorithm": "pycma", "budget": 60}

    def state():
        return sys.stdout, np.random.default_rng, warnings.filters, threading.excepthook, dict(os.environ)

    expected, before, draws = runner.minimize(lambda x: cost(x), BOX, **keywords), state(), []
    np.random.seed(5)
    optimizers = [runner.Optimizer(BOX, **keywords) for _ in range(2)]
    while not optimizers[0].done:
        for optimizer in optimizers:
            assert state() == before
            draws.append(np.random.random())
            optimizer.tell([cost(x) for x in optimizer.ask()])
    assert state() == before and draws == np.random.RandomState(5).random(len(draws)).tolist()
    for optimizer in optimizers:
        assert_same(optimizer.best, expected)


def test_wrong_values_are_refused_and_change_nothing():
    optimizer = runner.Optimizer(BOX, budget=8, population_size=4)
    assert optimizer.best is None
    with pytest.raises(runner.RunnerError, match="call ask"):
        optimizer.tell([1, 2, 3, 4])
    optimizer.ask()[:] = 0
    X = optimizer.ask()
    for wrong in (
        [1, 2, 3],
        [1] * 5,
        1.0,
        [1, 2, 3, None],
        [1, 2, 3, "4"],
        "1234",
        X,
        [(1, [2])] * 4,
        {1, 2, 3, 4},
    ):
        with pytest.raises(runner.RunnerError, match=r"^tell "):
            optimizer.tell(wrong)
    assert np.array_equal(optimizer.ask(), X) and X.all()
    optimizer.tell(values := np.array([cost(x) for x in X]))
    for each in optimizer, pickled(optimizer):
        with pytest.raises(runner.RunnerError, match="call ask"):
            each.tell(values)
    assert_same(finish(optimizer), runner.minimize(lambda x: cost(x), BOX, budget=8, population_size=4))
    for call in optimizer.ask, lambda: optimizer.tell(values):
        with pytest.raises(runner.RunnerError, match="has ended"):
            call()


def test_failed_measurements():
    optimizer = runner.Optimizer(BOX, budget=8, population_size=4, constraints=True)
    optimizer.ask()
    optimizer.tell([math.nan] * 4)
    X = optimizer.ask()
    for wrong in [1.0] * 4, [(1, [1]), (1, [1, 2])] * 2, [(1, [True])] * 4:
        with pytest.raises(runner.RunnerError, match=r"^tell needs"):
            optimizer.tell(wrong)
    optimizer.tell([math.nan, (0, [1, -1]), (5, [0, -1]), (1, [math.nan, -1])])
    assert np.array_equal(optimizer.best.x, X[2]) and optimizer.best.success
    best = finish(runner.Optimizer(BOX, budget=5), lambda x: math.nan)
    assert not best.success and best.message.endswith("No finite value was found.")


def test_values_can_be_told_again_after_a_constraint_has_raised():
    broken = []

    def limit(x):
        return 1 / 0 if broken else x[0]

    optimizer = runner.Optimizer(BOX, budget=90, constraints=limit)
    optimizer.tell([cost(x) for x in optimizer.ask()])
    values = [cost(x) for x in optimizer.ask()]
    broken.append(True)
    with pytest.raises(ZeroDivisionError):
        optimizer.tell(values)
    broken.clear()
    optimizer.tell(values)
    assert_same(finish(optimizer), runner.minimize(lambda x: cost(x), BOX, budget=90, constraints=limit))


def test_an_algorithm_that_does_not_repeat_is_noticed():
    def fickle(problem, rng):
        while True:
            problem.evaluate(np.random.default_rng().uniform(problem.lower, problem.upper))

    optimizer = pickled(runner.Optimizer(BOX, algorithm=fickle, budget=9))
    optimizer.ask()
    with pytest.raises(runner.RunnerError, match="asks for other points"):
        optimizer.tell(1.0)


def test_a_time_limit_ends_the_run_after_a_whole_batch():
    best = finish(runner.Optimizer(BOX, time_limit=1e-9))
    assert best.evaluations == 30 and "time limit" in best.message


def test_a_drawn_seed_and_the_arguments_are_kept():
    bounds = np.array(BOX)
    optimizer = runner.Optimizer(bounds, budget=60, seed=None)
    bounds += 1
    assert_same(finish(copy.copy(optimizer)), finish(optimizer))


def test_no_thread_is_left():
    optimizers = [runner.Optimizer(BOX, algorithm=each, budget=60) for each in ("de", "de", walk)]
    assert len(threads()) == 3
    finish(optimizers[0])
    assert len(threads()) == 2
    del optimizers
    assert not threads()


def test_keywords_that_only_minimize_has():
    with pytest.raises(runner.RunnerError, match="no `history`: pickle the optimizer"):
        runner.Optimizer(BOX, budget=9, history="calls.parquet")
    with pytest.raises(runner.RunnerError, match="takes no function"):
        runner.Optimizer(cost, budget=9)


@pytest.mark.slow
def test_another_process_goes_on_and_exits_in_the_middle(tmp_path):
    optimizer = runner.Optimizer(BOX, budget=90, constraints=lambda x: x[0])
    values = [cost(x) for x in optimizer.ask()]
    (tmp_path / "state").write_bytes(pickle.dumps((optimizer, values)))
    code = (
        "import pickle; o, values = pickle.load(open('state', 'rb')); o.tell(values); print(o.ask().tolist())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    optimizer.tell(values)
    assert (done.stdout.strip(), done.stderr) == (str(optimizer.ask().tolist()), "")
