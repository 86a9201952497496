"""Objectives that raise, and runs that are interrupted."""

import itertools
import re
import signal

import numpy as np
import pytest
from launches import launch, write
from objectives import bits

import runner

pytestmark = pytest.mark.usefixtures("here")

BOX = [(-1, 1)] * 3
FRAGILE = """
def f(x):
    if abs(x[0]) < 0.01:
        raise RuntimeError("the mesh broke")
    return x @ x
"""


def fragile(x):
    if (x[..., 0] > 0.5).any():
        raise RuntimeError("the mesh broke")
    return (x * x).sum(axis=-1)


@pytest.mark.parametrize("kind", [RuntimeError, KeyboardInterrupt])
def test_the_exception_carries_the_best_so_far(kind):
    points = []

    def f(x):
        points.append(x)
        if len(points) == 47:
            raise RuntimeError if kind is RuntimeError else signal.raise_signal(signal.SIGINT)
        return x @ x

    with pytest.raises(kind) as raised:
        runner.minimize(f, BOX, budget=1000)
    best = raised.value.best
    assert (best.evaluations, best.best_value) == (46, min(x @ x for x in points[:46]))
    assert raised.value.__notes__[-1].startswith(f"So far, 46 evaluations (5%), best value {best.fun:.10g}")
    assert best.trace[-1, 2] == best.best_value == best.x @ best.x
    assert (f"It failed at x = {points[-1].tolist()}" in raised.value.__notes__) == (kind is RuntimeError)


def test_a_failed_run_keeps_its_point_and_trace_but_no_figure():
    write("mine.py", FRAGILE)
    results = launch(functions={"name": "mine.py:f", "bounds": [-1, 1]}, seeds=1, budget=10**4)
    (run,) = results.runs.merge(results.solutions).itertuples()
    assert (run.status, np.isnan(run.best_value)) == ("failed", True)
    assert results.traces.best_value.iloc[-1] == run.x @ run.x
    assert abs(float(re.search(r"It failed at x = \[(.*?),", run.message)[1])) < 0.01


@pytest.mark.parametrize("vectorized", [False, True])
def test_with_worst_the_point_ranks_last_and_is_counted(vectorized):
    failures = itertools.count()

    def with_inf(x):
        return next(failures) + np.inf if x[0] > 0.5 else fragile(x)

    with_inf.__name__ = with_inf.__qualname__ = "fragile"  # The name seeds the run.
    expected = runner.minimize(with_inf, BOX, budget=500)
    with pytest.warns(RuntimeWarning, match="of 500 evaluations raised .* the mesh broke, at x = "):
        best = runner.minimize(fragile, BOX, budget=500, on_error="worst", vectorized=vectorized)
    assert bits(best)[:3] == bits(expected)[:3]
    assert best.failed_evaluations == next(failures) > 0


def test_a_grid_stores_the_count():
    write("mine.py", FRAGILE)
    runs = launch(functions={"name": "mine.py:f", "bounds": [-1, 1], "on_error": "worst"}, budget=2000).runs
    assert list(runs.status) == ["ok", "ok"]
    for run in runs.itertuples():
        assert run.message.startswith(f"{run.failed_evaluations:,} of 2,000 evaluations raised")


def test_a_run_in_which_every_point_raises_has_failed():
    with pytest.raises(ValueError, match=r"no finite value: 50 of 50 .*ZeroDivisionError") as raised:
        runner.minimize(lambda x: 1 // 0, BOX, budget=50, on_error="worst")
    assert raised.value.best is None


def test_a_constraint_that_is_always_nan_is_named_as_a_cause():
    with pytest.raises(ValueError, match="50 were NaN or -inf, or had a constraint that was NaN"):
        runner.minimize(lambda x: x @ x, BOX, budget=50, constraints=[lambda x: np.nan])


def test_worst_does_not_swallow_ctrl_c():
    with pytest.raises(KeyboardInterrupt):
        runner.minimize(lambda x: signal.raise_signal(signal.SIGINT), BOX, budget=50, on_error="worst")


def test_progress_is_shown_in_the_users_sign_and_changes_nothing(capsys):
    def run(**options):
        return runner.minimize(lambda x: 7 - x @ x, BOX, budget=3000, maximize=True, **options)

    quiet = run()
    assert not capsys.readouterr().err
    assert bits(run(progress=True)) == bits(quiet)
    assert re.search(r"3,000 evaluations.* (7|6\.99)", capsys.readouterr().err)


def test_a_retry_that_fails_sooner_takes_nothing_away():
    write(
        "mine.py",
        """
        import os
        calls = []
        def f(x):
            calls.append(x)
            assert len(calls) <= int(os.environ["LICENCE"]), f"only {os.environ['LICENCE']}"
            return x @ x
        """,
    )
    for licence, furthest in ((90, 90), (0, 90), (40, 90), (150, 150)):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("LICENCE", str(licence))
            results = launch(functions={"name": "mine.py:f", "bounds": [-1, 1]}, seeds=1)
        (run,), last = results.runs.merge(results.solutions).itertuples(), results.traces.iloc[-1]
        assert (last.evaluations, last.best_value) == (furthest, run.x @ run.x)
        assert f"only {licence}" in run.message
        assert np.isnan(run.evaluations)


def test_on_error_is_not_recommended_for_a_wrong_shape():
    with pytest.raises(ValueError, match=r"X\.T") as refusal:
        runner.minimize(lambda X: X.sum(axis=0), [(0, 1)] * 3, vectorized=True, budget=60)
    assert refusal.value.__notes__ == ["It failed at a batch of 30 points"]
