import json
import math

import numpy as np
import pytest

import runner
from algorithms import Algorithm
from algorithms.catalogue import ALGORITHMS
from runner.grid.loader import read_grid
from runner.run import stopping
from runner.run.rounds import NEED_NO_BUDGET
from runner.run.run import Run
from runner.run.setup import RunSetup
from runner.run.stopping import Convergence, Ending

BOX = [(-5, 5), (-5, 5)]


def bowl(x):
    return float((x[0] - 1) ** 2 + 3 * (x[1] + 2) ** 2)


def bowls(X):
    return (X[:, 0] - 1) ** 2 + 3 * (X[:, 1] + 2) ** 2


def shrinking(problem, rng):
    """A plain function whose schedule needs the budget."""
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (10, problem.dimension)))
    _ = problem.x0
    for _ in range(problem.budget // 10):
        steps = 10 ** (-6 * problem.progress) * rng.normal(size=(10, problem.dimension))
        problem.evaluate(np.clip(problem.best_x + steps, problem.lower, problem.upper))


KINDS = [
    {"algorithm": "de"},
    {"algorithm": "cmaes"},
    {"algorithm": "lshade"},
    {"algorithm": shrinking},
    {"algorithm": "scipy", "method": "Nelder-Mead"},
]


@pytest.fixture
def clock(monkeypatch):
    """The stopwatch reads this list, to which a test's objective adds."""
    now = [0.0]
    monkeypatch.setattr(stopping, "time", type("Time", (), {"perf_counter": staticmethod(lambda: now[0])}))
    return now


@pytest.mark.parametrize("kind", KINDS)
def test_tol_stops_every_kind_of_algorithm_without_a_budget(kind):
    best = runner.minimize(bowls, BOX, vectorized=True, tol=1e-6, **kind)
    assert best.success and best.message.startswith("Converged")
    assert best.best_value < 1e-5 and best.evaluations < 10_000
    assert best.trace[-1, 0] == best.evaluations


def test_tol_only_cuts_a_run_short():
    short = runner.minimize("sphere", dimension=3, tol=1e-3, budget=10**6)
    same = runner.minimize("sphere", dimension=3, budget=short.evaluations)
    assert short.evaluations < 10**4 and np.array_equal(short.trace, same.trace)


def test_tol_waits_while_a_population_catches_up_with_a_good_start():
    best = runner.minimize(bowls, BOX, vectorized=True, x0=[1.001, -2], tol=1e-9)
    evaluations, _, values = best.trace.T
    assert evaluations[values == values[0]].max() > 500 and best.best_value < 1e-9


def test_the_waits_of_the_tolerance():
    def end(values, step=0.0):
        watch = Convergence(0.1, widths=np.ones(2))
        for n, value in enumerate(values):
            watch.see(np.array([[0.0, n * step]]), np.array([value]))
            if watch.ending:
                return watch.evaluations, watch.ending

    assert end([9.0, 5.0, *[5.05] * 999]) == (102, Ending.CONVERGED)
    assert end([9.0, 5.0, *[5.05] * 9999], step=0.002) == (2002, Ending.CONVERGED)
    assert end([*range(300, 0, -1), *[0.95] * 999]) == (600, Ending.CONVERGED)
    assert end([9.0, 5.0, *[7.0] * 9999]) == (2002, Ending.STALLED)
    assert end([*range(600, 0, -1), *[7.0] * 9999]) == (3000, Ending.STALLED)
    assert end([1.0] * 9999) == (2001, Ending.STALLED)
    assert end([math.nan] * 9999) == (2000, Ending.STALLED)


def test_a_run_with_only_a_tolerance_gives_up(monkeypatch):
    monkeypatch.setattr("runner.api.keywords.MOST_PER_VARIABLE", 300)
    falling = iter(range(0, -(10**6), -1))
    best = runner.minimize(lambda x: next(falling), BOX, tol=0.5)
    assert (best.evaluations, best.success) == (600, False) and "gave up" in best.message


@pytest.mark.parametrize("kind", KINDS)
def test_a_time_limit_ends_a_run_within_a_generation(kind, clock):
    def slow(x):
        clock[0] += 60
        return bowl(x)

    best = runner.minimize(slow, BOX, time_limit="47m", **kind)
    assert (best.evaluations, best.success, best.message) == (
        47,
        True,
        "The time limit of 2820 s is reached.",
    )


def test_a_time_limit_keeps_the_first_value(clock):
    def slow(x):
        clock[0] += 60
        return bowl(x)

    best = runner.minimize(slow, BOX, time_limit=1, tol=1e-9)
    assert (best.evaluations, best.success) == (1, False) and best.best_value == bowl(best.x)


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in NEED_NO_BUDGET])
def test_rounds_go_on_past_the_first_budget(name):
    best = runner.minimize(
        "sphere", dimension=2, algorithm=name, time_limit="1h", callback=lambda best: best.nfev > 6100
    )
    assert 6100 < best.evaluations < 8000 and best.error < 1e-6


def test_rounds_double_and_start_from_the_best_point():
    seen = []

    def search(problem, rng):
        seen.append((problem.budget, problem.evaluations, problem.x0 is None or problem.x0 == problem.best_x))
        while True:
            problem.evaluate(rng.uniform(problem.lower, problem.upper, (500, 1)))
            problem.log(progress=problem.progress)

    best = runner.minimize("sphere", dimension=1, algorithm=search, tol=0, callback=lambda b: b.nfev > 3500)
    assert seen == [(1000, 0, True), (2000, 1, True), (4000, 1, True)]
    assert best.measurements["progress"][:, 0].tolist() == [500, 1501, 2001, 2501, 3501]


@pytest.mark.parametrize("name", [name for name in NEED_NO_BUDGET if name != "auto"])
def test_algorithms_without_rounds_have_no_schedule(name):
    whole = runner.minimize("sphere", dimension=2, algorithm=name, tol=0, callback=lambda b: b.nfev > 400)
    cut = runner.minimize("sphere", dimension=2, algorithm=name, budget=whole.evaluations)
    assert np.array_equal(whole.x, cut.x)


def test_the_callback_sees_each_generation_once():
    seen = []
    best = runner.minimize("sphere", dimension=2, algorithm="deahcspx", generations=4, callback=seen.append)
    assert [each.generations for each in seen] == [0, 1, 2, 3, 4]
    assert seen[-1].best_value == best.best_value and best.message == "The limit of 4 generations is reached."


@pytest.mark.parametrize("kind", KINDS)
def test_a_callback_stops_a_run_or_raises_through_it(kind):
    seen = []
    best = runner.minimize(bowl, BOX, budget=999, callback=lambda b: seen.append(b) or len(seen) == 3, **kind)
    assert len(seen) == 3 and best.evaluations == seen[-1].evaluations < 999
    assert (best.success, best.message) == (False, "The callback stopped the run.")
    with pytest.raises(ZeroDivisionError) as caught:
        runner.minimize(bowl, BOX, budget=999, callback=lambda best: 1 / 0, **kind)
    assert caught.value.best.evaluations == seen[0].evaluations


def test_only_true_stops_a_run():
    assert runner.minimize(bowl, BOX, budget=90, callback=lambda best: 17).evaluations == 90


@pytest.mark.filterwarnings("ignore:no feasible point")
@pytest.mark.parametrize(
    ("keywords", "success", "message"),
    [
        ({}, True, "The budget of 300 evaluations is spent."),
        ({"tol": 1e-9}, False, "is spent, and the run has not converged to tol=1e-09."),
        ({"optimum": 0, "target": 1}, True, "The error has reached the target of 1."),
        ({"optimum": 0, "target": 0}, False, "is spent, and the run has not reached the target."),
        ({"constraints": lambda x: 1.0}, False, "is spent. No feasible point was found."),
        ({"algorithm": lambda problem, rng: problem.evaluate(problem.lower)}, True, "ended by itself."),
    ],
)
def test_success_and_message(keywords, success, message):
    best = runner.minimize(bowl, BOX, budget=300, **keywords)
    assert best.success is success and best.message.endswith(message)


def test_an_algorithms_own_parameter_wins():
    got = []

    def search(problem, rng, tol=0.0, history=1, callback="", time_limit=0):
        got.append((tol, history, callback, time_limit))
        problem.evaluate(problem.lower)

    runner.minimize(bowl, BOX, algorithm=search, budget=9, tol=-1.0, history=5, callback="a", time_limit=-2)
    assert got == [(-1.0, 5, "a", -2)]
    theirs = {"algorithm": "scipy", "method": "differential_evolution"}
    assert runner.minimize(bowl, BOX, budget=400, tol=1e9, **theirs).message.endswith("is spent.")
    with pytest.raises(runner.RunnerError, match=r"`tol` went to the algorithm.*runner\.tol"):
        runner.minimize(bowl, BOX, tol=1e-3, **theirs)
    assert runner.minimize(bowl, BOX, **theirs, **{"runner.tol": 1e-3}).message.startswith("Converged")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"tol": -1}, "^tol: expected a finite number"),
        ({"tol": math.nan}, "^tol: expected a finite number"),
        ({"time_limit": "soon"}, "^time_limit: expected a duration"),
        ({"callback": lambda x, convergence: 0}, "^callback: expected a function that takes one"),
        ({"callback": True}, "^callback: expected a function"),
        ({"history": True}, "^history: expected the name of a Parquet file"),
        ({"budget": None}, "or give `tol` or `time_limit`"),
        ({"seed": -1}, "^seed: must be"),
        ({"dimension": 0}, "^dimension: must be"),
        ({"bounds": None}, r"as in bounds=\["),
        ({"maximize": 3}, "expected True or False"),
        ({"zzz": 1}, "choose from (?!.*label)"),
        ({"algorithm": "auto", "zzz": 1}, "^unknown keyword 'zzz'; auto has no parameters$"),
        ({"timeout": 60}, "did you mean minimize's own `time_limit`"),
    ],
)
def test_errors_name_minimizes_keywords(keywords, cause):
    with pytest.raises(runner.RunnerError, match=cause):
        runner.minimize(bowl, **{"bounds": BOX, "budget": 10} | keywords)


def test_a_wrong_return_names_minimizes_keyword():
    with pytest.raises(TypeError, match="`constraints=True`"):
        runner.minimize(lambda x: (1.0, [2.0]), BOX, budget=10)


GRID = {"algorithms": ["de", "lshade"], "functions": "sphere", "dimensions": 2, "seeds": 1}


def test_a_time_limit_is_in_the_run_id_only_when_given():
    def settings(**keys):
        return json.loads(next(iter(read_grid(GRID | {"budget": 10} | keys).seeds)).settings)

    assert "time_limit" not in settings(timeout=5)
    assert settings(time_limit="2min") == settings() | {"time_limit": 120}


def test_a_launch_under_a_time_limit_ends_ok_and_is_not_verified(tmp_path):
    from runner.api.verify.inspection import inspect_folder
    from runner.store.folder import Folder

    runs = runner.launch(GRID | {"time_limit": 0.05}, output=tmp_path, in_process=True).runs
    assert runs["status"].tolist() == ["ok", "ok"] and runs["message"].isna().all()
    assert (runs["seconds"] >= 0.05).all() and runs["budget"].isna().all()
    inspection = inspect_folder(Folder(tmp_path))
    assert not inspection.differences and not inspection.repeatable
    assert ["time limit" in reason for reason in inspection.unrepeatable] == [True]


class Ticking(Algorithm):
    def start(self, problem, rng):
        problem.evaluate(problem.lower)

    def step(self, state, problem, rng):
        problem.evaluate(problem.lower)


def test_a_checkpoint_carries_the_time_used(clock):
    (cell,) = read_grid(GRID | {"algorithms": Ticking, "time_limit": 100}, in_this_process=True).seeds
    first = Run(setup := RunSetup(cell, None), 0)
    assert not first.advance(lambda: True)
    second = Run(setup, 0, first.checkpoint(seconds=90))

    def tick():
        clock[0] += 1
        return False

    assert second.advance(tick) and second.ending() is Ending.TIME_LIMIT and second.evaluations == 12


@pytest.mark.parametrize("algorithm", ["de", "lshade"])
def test_tol_does_not_take_a_plateau_for_convergence(algorithm):
    def stairs(X):
        return np.floor(np.log2(1 + 50 * ((X - 1) ** 2).sum(axis=1)) / 3)

    for seed in range(4):
        best = runner.minimize(
            stairs, [(-5, 5)] * 3, vectorized=True, tol=1e-6, algorithm=algorithm, seed=seed
        )
        assert best.success and best.best_value == 0
