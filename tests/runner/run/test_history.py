import io
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint

import runner
from runner.run import history_file

BOX = [(-5, 5), (-5, 5)]


class Model:
    """It counts its calls, and stops the run as Ctrl-C would."""

    calls, stop_at = 0, None  # Changed only on an instance.

    def __init__(self, shift=1.0):
        self.shift = shift

    def __getstate__(self):
        return {"shift": self.shift}

    def __call__(self, x):
        if self.stop_at is not None and self.calls >= self.stop_at:
            raise KeyboardInterrupt
        self.calls += len(np.atleast_2d(x))
        return self.value(x)

    def value(self, x):
        return ((x - self.shift) ** 2).sum(axis=-1)


class Failing(Model):
    def value(self, x):
        if (x[..., 0] > 3).any():
            raise OSError("no mesh")
        return np.where(x[..., 1] > 4, np.nan, super().value(x))


class Noisy(Model):
    def value(self, x):
        return super().value(x) + np.random.normal()


class Measured(Failing):
    def value(self, x):
        return super().value(x), [x[0] + x[1] - 1, -x[0]]


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(history_file, "_FREE_SECONDS", 0.0)
    return tmp_path / "calls.parquet"


def same(one, other):
    fields = "x", "trace", "violation", "failed_evaluations", "message"
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in fields)


@pytest.mark.filterwarnings("ignore:.*raised an exception")
@pytest.mark.parametrize(
    ("kind", "keywords"),
    [
        (Model, {}),
        (Model, {"algorithm": "lshade", "vectorized": True, "maximize": True}),
        (Model, {"algorithm": "cmaes", "integers": True, "x0": [0, 0], "tol": 1e-3}),
        (Failing, {"on_error": "worst"}),
        (Measured, {"on_error": "worst", "constraints": True, "algorithm": "scipy", "method": "SLSQP"}),
        (Model, {"constraints": NonlinearConstraint(np.sum, 0, 1), "algorithm": "scipy", "method": "SLSQP"}),
    ],
)
def test_an_interrupted_call_goes_on_and_pays_for_nothing_again(path, kind, keywords):
    keywords = keywords | {"budget": 200}
    expected = runner.minimize(plain := kind(), BOX, **keywords)
    model = kind()
    model.stop_at = 47
    with pytest.raises(KeyboardInterrupt):
        runner.minimize(model, BOX, history=path, **keywords)
    model.stop_at = None
    for _ in range(2):
        assert same(runner.minimize(model, BOX, history=path, **keywords), expected)
        assert model.calls == plain.calls == len(pd.read_parquet(path))


@pytest.mark.filterwarnings("ignore:.*raised an exception")
def test_a_vectorized_failure_is_not_paid_for_again(path):
    keywords = {"budget": 90, "vectorized": True, "on_error": "worst"}
    first = runner.minimize(Failing(), BOX, history=path, **keywords)
    assert same(first, runner.minimize(Failing(), BOX, **keywords))
    assert same(first, runner.minimize(model := Failing(), BOX, history=path, **keywords)) and not model.calls


@pytest.mark.filterwarnings("ignore:.*raised an exception")
def test_the_columns_are_in_the_users_units(path):
    keywords = {"constraints": True, "maximize": True, "on_error": "worst", "integers": [1]}
    best = runner.minimize(Measured(), BOX, budget=60, history=path, **keywords)
    table = pd.read_parquet(path)
    assert list(table) == ["x", "value", "constraints", "violation", "seconds", "error"]
    X, failed = np.stack(table["x"]), table["error"].notna().to_numpy()
    assert (failed == (X[:, 0] > 3)).all() and set(table["error"][failed]) == {"OSError: no mesh"}
    limits = np.column_stack([X.sum(axis=1) - 1, -X[:, 0]])[~failed]
    assert np.array_equal(np.stack(table["constraints"][~failed]), limits)
    assert np.array_equal(table["violation"][~failed], np.maximum(limits, 0).sum(axis=1))
    assert table.query("violation == 0")["value"].max() == best.best_value > 0
    assert sorted(file.name for file in path.parent.glob("[!.]*")) == ["calls.parquet"]


def test_noise_from_the_global_generator_does_not_depend_on_an_interruption(path):
    whole = runner.minimize(Noisy(), BOX, budget=120, history=path.with_name("other.parquet"))
    runner.minimize(Noisy(), BOX, budget=50, history=path)
    assert same(runner.minimize(Noisy(), BOX, budget=120, history=path), whole)
    table = pd.read_parquet(path)
    assert 0.7 < np.std(table["value"] - Model().value(np.stack(table["x"]))) < 1.3


def test_a_larger_budget_reuses_what_it_can_and_loses_nothing(path):
    model = Model()
    for budget, calls in (100, 100), (250, 250), (40, 250):
        assert same(
            runner.minimize(model, BOX, budget=budget, history=path),
            runner.minimize(Model(), BOX, budget=budget),
        )
        assert model.calls == calls
    runner.minimize(model, BOX, algorithm="jade", budget=50, history=path)
    assert model.calls == 270 == len(pd.read_parquet(path))  # Both start from the same 30 points.


def test_a_call_without_a_seed_takes_the_files(path):
    first, second = (runner.minimize(Model(), BOX, budget=50, seed=None, history=path) for _ in range(2))
    assert first.seed == second.seed and len(pd.read_parquet(path)) == 50


def test_the_time_used_is_carried_over(path):
    first = runner.minimize(Model(), BOX, time_limit=0.02, history=path)
    second = runner.minimize(model := Model(), BOX, time_limit=0.02, history=path)
    assert same(second, first) and not model.calls
    longer = runner.minimize(
        model, BOX, time_limit=0.02 + pd.read_parquet(path)["seconds"].sum(), history=path
    )
    assert model.calls == longer.evaluations - first.evaluations > 0


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"function": Model(2.0)}, "is of another objective: at x = "),
        ({"function": Noisy()}, "is of the objective 'Model', not of 'Noisy'"),
        ({"bounds": [(-5, 5), (-5, 6)]}, r"other bounds: x\[1\] had \[-5.0, 5.0\], not \[-5.0, 6.0\]"),
        ({"bounds": [(-5, 5)] * 3}, "has 2 variables, not 3"),
        ({"maximize": True}, "maximize=False"),
        ({"constraints": np.sum}, "without constraints"),
    ],
)
def test_a_file_of_another_problem_is_refused_and_kept(path, other, cause):
    call = {"function": Model(), "bounds": BOX, "budget": 40, "history": path, "on_error": "worst"}
    runner.minimize(**call)
    before = path.read_bytes()
    with pytest.raises(runner.RunnerError, match=cause):
        runner.minimize(**call | other)
    assert path.read_bytes() == before


def test_other_arguments_constraints_and_data_files_are_noticed(path):
    (data := path.with_name("data.txt")).write_text("1")
    os.utime(data, (1, 1))

    def fit(x, scale):
        return scale * (x[0] - float(data.read_text())) ** 2

    call = {"bounds": BOX, "budget": 40, "history": path, "args": (1,), "constraints": lambda x: x[0] - 9}
    runner.minimize(fit, **call)
    for other in {"args": (2,)}, {"constraints": lambda x: x[0] - 8}, {}:
        if not other:
            data.write_text("2.0")
        with pytest.raises(runner.RunnerError, match="another objective"):
            runner.minimize(fit, **call | other)


@pytest.mark.parametrize(("kind", "checks"), [(Model, 2), (Noisy, 6)])
def test_an_edit_that_changes_no_value_costs_only_a_check(path, capsys, kind, checks):
    first = runner.minimize(kind(1.0), BOX, budget=40, history=path)
    assert same(runner.minimize(edited := kind(1), BOX, budget=40, history=path), first)
    assert edited.calls <= checks and f"evaluated {edited.calls} more times" in capsys.readouterr().err
    runner.minimize(again := kind(1), BOX, budget=40, history=path)
    assert not again.calls


def test_an_objective_that_counts_its_calls_is_still_the_same(path):
    calls = []

    def counting(x):
        calls.append(1)
        return x @ x

    for _ in range(3):
        runner.minimize(counting, BOX, budget=40, history=path)
    assert len(calls) == 40


def test_a_file_that_is_not_ours_is_never_overwritten(path):
    runner.minimize(Model(), BOX, budget=9, history=path)
    ours, log = pd.read_parquet(path), path.with_name("calls.parquet.log")
    writers = [
        lambda: path.write_bytes(path.read_bytes().replace(ours["value"][4].tobytes(), bytes(8))),
        lambda: path.write_bytes(path.read_bytes()[:-20]),
        lambda: path.write_text("x,value\n1,2\n"),
        lambda: pd.DataFrame({"x": [[1.0, 2.0]], "value": [1.0]}).to_parquet(path),
        lambda: ours.assign(note="mine").to_parquet(path),
        lambda: ours.astype({"value": "float32"}).to_parquet(path),
        lambda: (ours.to_parquet(path), log.write_text("my notes")),
    ]
    for write in writers:
        write()
        before = {file: file.read_bytes() for file in path.parent.glob("calls*")}
        with pytest.raises(runner.RunnerError, match=r"not a history|another file has"):
            runner.minimize(Model(), BOX, budget=9, history=path)
        assert {file: file.read_bytes() for file in path.parent.glob("calls*")} == before


def test_rows_that_were_dropped_with_pandas_are_evaluated_again(path):
    first = runner.minimize(Model(), BOX, budget=40, history=path)
    pd.read_parquet(path).drop([3, 17, 20]).sort_values("value").to_parquet(path)
    assert same(runner.minimize(model := Model(), BOX, budget=40, history=path), first) and model.calls == 3


def test_a_second_run_on_the_file_is_refused(path):
    def second(best):
        runner.minimize(Model(), BOX, budget=9, history=path)

    with pytest.raises(runner.RunnerError, match="in use by another run"):
        runner.minimize(Model(), BOX, budget=9, history=path, callback=second)
    assert len(pd.read_parquet(path)) == 9


def test_the_limit(path, monkeypatch):
    monkeypatch.setattr(history_file, "_MOST_ROWS", 50)
    with pytest.raises(runner.RunnerError, match="at most 50 evaluations"):
        runner.minimize(Model(), BOX, budget=51, history=path)
    best = runner.minimize(Model(), BOX, tol=0, history=path)
    assert (best.evaluations, best.success) == (50, False) and "full" in best.message


def test_a_log_that_is_torn_anywhere_loses_only_its_last_entry(path, monkeypatch):
    monkeypatch.setattr(history_file, "_SHARE_OF_TIME", 0.0)
    log, left = path.with_name("calls.parquet.log"), []
    whole = runner.minimize(
        Model(),
        BOX,
        budget=30,
        history=path,
        callback=lambda _: left.extend([path.read_bytes(), log.read_bytes()]),
    )
    finished, entry = path.read_bytes(), 24 + 16 + 8 + 4
    cases = [(left[0], left[1][: len(left[1]) - cut], -(-cut // entry)) for cut in (0, 1, 5, 40, 52, 53)]
    cases += [
        (left[0], left[1][:9], 30),
        (left[0], left[1] + bytes(99), 0),
        (finished, left[1], 0),
        (b"", left[1], 30),
    ]
    for table, torn, lost in cases:
        path.write_bytes(table)
        log.write_bytes(torn)
        assert same(runner.minimize(model := Model(), BOX, budget=30, history=path), whole)
        assert model.calls == lost and len(pd.read_parquet(path)) == 30


SCRIPT = """
import os, signal, sys, time
import pyarrow.parquet as pq
import runner

def cost(x):
    if os.environ["KILL"] == "call" and os.path.getsize("paid") == 70:
        os.kill(os.getpid(), signal.SIGKILL)
    with open("paid", "a") as paid:
        paid.write(".")
    return x @ x

def write_half(table, file, write=pq.write_table, **options):
    write(table, file, **options)
    if len(table) >= 90:
        file.truncate(file.tell() // 2)
        os.kill(os.getpid(), signal.SIGKILL)

if os.environ["KILL"] == "write":
    pq.write_table = write_half
print(runner.minimize(cost, [(-5, 5)] * 2, budget=150, history="calls.parquet").x.tolist())
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_sigkill_in_a_call_and_in_a_write(tmp_path):
    (tmp_path / "run.py").write_text(SCRIPT)
    (tmp_path / "paid").touch()

    def run(kill):
        command, environment = [sys.executable, "run.py"], os.environ | {"KILL": kill}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    for kill in "call", "write":
        assert run(kill).returncode == -signal.SIGKILL
        assert len(pd.read_parquet(tmp_path / "calls.parquet")) > 0

    def cost(x):
        return x @ x

    assert run("never").stdout.strip() == str(runner.minimize(cost, BOX, budget=150).x.tolist())
    assert (tmp_path / "paid").stat().st_size == 150 == len(pd.read_parquet(tmp_path / "calls.parquet"))
    assert not list(tmp_path.glob("*.log")) and not list(tmp_path.glob(".*partial"))


@pytest.mark.slow
def test_a_value_from_a_worker_is_kept_before_its_turn(tmp_path):
    path = tmp_path / "calls.parquet"

    def first_fails_late(x):
        if x[0] == -1:
            for _ in range(600):
                if len(pd.read_parquet(io.BytesIO(path.read_bytes()))) == 5:
                    break
                time.sleep(0.05)
            raise OSError("no licence")
        return x @ x

    def search(problem, rng):
        problem.evaluate(np.arange(-1.0, 5)[:, None])

    with pytest.raises(OSError, match="no licence"):
        runner.minimize(first_fails_late, [(-5, 5)], algorithm=search, budget=6, workers=2, history=path)
    assert pd.read_parquet(path)["value"].tolist() == [0, 1, 4, 9, 16]
