"""Deb's rules, from the score that algorithms see to the stored run."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from launches import launch, write
from objectives import bits, seen
from scipy.optimize import NonlinearConstraint

import runner
from runner.run.constraints import scored, unscored, violations

pytestmark = pytest.mark.usefixtures("here")

BOX = [(-2, 2)] * 3
VALUES = st.floats(allow_nan=False, allow_infinity=False)
VIOLATIONS = st.floats(1e-60, 1e180)


def score(value, violation=0.0):
    return scored(np.array([value]), np.array([violation]))[0]


def bowl(x):
    return (x * x).sum(axis=-1)


def limits(x):
    return np.stack([1 - x[..., 0], x[..., 1] + 0.5], axis=-1)


@given(VALUES, st.floats(), st.floats(0, exclude_min=True))
def test_a_feasible_point_beats_any_other(value, other, violation):
    assert score(value) < score(other, violation)


@given(VALUES, VALUES, VIOLATIONS, VIOLATIONS)
def test_less_violation_wins_whatever_the_values(value, other, violation, more):
    assert (score(value, violation) < score(other, more)) == (violation < more)
    assert [each.item() for each in unscored(np.array([score(value, violation)]))] == [math.inf, violation]


@given(st.floats(-1e300, 1e59))
def test_a_feasible_points_score_is_its_value(value):
    assert score(value) == value


def test_the_violation_sums_the_positive_values():
    np.testing.assert_equal(
        violations(np.array([[-9, 1, 2.5], [-1, 0, -0.0], [np.nan, -1, 0]])), [3.5, 0, np.nan]
    )


def test_the_optimum_on_the_boundary_is_found_and_is_feasible():
    points, best = seen(bowl, BOX, constraints=limits, algorithm="lshade", budget=6000)
    assert best.best_value == pytest.approx(1.25, abs=1e-6)
    assert best.best_value == bowl(points[(limits(points) <= 0).all(axis=1)]).min()
    assert (best.violation, len(points), best.evaluations) == (0, 6000, 6000)


def test_every_way_to_give_them_is_the_same_run():
    def run(together=False, **options):
        def f(x):
            return (bowl(x), limits(x)) if together else bowl(x)

        return bits(runner.minimize(f, BOX, budget=500, **options))

    each = [lambda x: 1 - x[..., 0], lambda x: x[..., 1] + 0.5]
    found = {
        run(together=constraints is True, constraints=constraints, vectorized=vectorized)
        for constraints in (limits, each, True)
        for vectorized in (False, True)
    }
    assert len(found) == 1


def details(X, objective, **options):
    found = []
    search = lambda problem, rng: found.extend(problem.evaluate_with_constraints(X))  # noqa: E731
    runner.minimize(objective, BOX, algorithm=search, budget=99, **options)
    return found


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_algorithm_can_see_the_values_and_each_side_of_a_constraint(vectorized):
    X = np.array([[1.0, -1, 0], [0, 0, 2]])
    ranges = NonlinearConstraint(lambda x: x[1:], [-np.inf, -1], [1, 1])
    options = {"constraints": [limits, ranges], "vectorized": vectorized, "maximize": True}
    scores, values, constraints = details(X, bowl, **options)
    assert (scores.tolist(), values.tolist()) == ([-2, 2.5 * 2.0**400], [-2, -4])
    assert constraints.tolist() == [[0, -0.5, -1, -2, -1], [1, 0.5, -3, -1, 1]]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_point_that_failed_has_no_constraint_values(vectorized):
    def fussy(x):
        assert (x[..., 0] > 0).all()
        return bowl(x)

    X, options = np.array([[1.0, -1, 0], [0, 0, 2]]), {"on_error": "worst", "vectorized": vectorized}
    with pytest.warns(match="1 of 2 evaluations raised"):
        found = details(X, fussy, constraints=limits, **options)
    np.testing.assert_equal(found, [[2, np.inf], [2, np.inf], [[0, -0.5], [np.nan, np.nan]]])


def test_without_constraints_there_are_no_columns():
    scores, values, constraints = details(np.ones((2, 3)), bowl)
    assert (scores.tolist(), values.tolist(), constraints.shape) == ([3, 3], [3, 3], (2, 0))


@pytest.mark.parametrize("method", ["SLSQP", "COBYLA", "COBYQA"])
def test_scipys_constrained_methods_follow_the_constraints(method):
    best = runner.minimize(bowl, BOX, constraints=limits, algorithm="scipy", method=method, budget=80)
    assert (best.best_value, best.violation) == (pytest.approx(1.25, abs=1e-4), 0)


def test_an_equality_is_a_narrow_band():
    def on_the_plane(x):
        return abs(x.sum() - 3) - 1e-4

    best = runner.minimize(bowl, BOX, constraints=on_the_plane, algorithm="lshade", budget=30_000)
    assert best.x == pytest.approx([1, 1, 1], abs=1e-2)


@pytest.mark.parametrize("maximize", [False, True])
def test_an_infeasible_result_is_no_value_and_no_success(maximize):
    terms = {"constraints": lambda x: 1 + bowl(x), "maximize": maximize, "optimum": 0, "target": 100}
    with pytest.warns(RuntimeWarning, match="no feasible point in 3,000 evaluations"):
        best = runner.minimize(bowl, BOX, budget=3000, **terms)
    assert (best.best_value, best.error) == (-math.inf if maximize else math.inf, math.inf)
    assert np.isinf(best.trace[:, 2]).all()
    assert best.violation == 1 + bowl(best.x) < 1.001


def test_a_constraint_that_is_nan_is_not_met():
    best = runner.minimize(bowl, BOX, constraints=lambda x: -1 if x[0] > 1 else math.nan, budget=500)
    assert best.x[0] > 1


@pytest.mark.parametrize(
    ("objective", "options", "cause"),
    [
        (bowl, {"constraints": True}, "must return two things"),
        (bowl, {"constraints": lambda x: None}, "not a real number"),
        (bowl, {"constraints": lambda x: x[0] < 1}, "≤ 0 where it is met"),
        (bowl, {"constraints": lambda X: limits(X).T, "vectorized": True}, "a row for each"),
    ],
)
def test_a_wrong_return_is_never_forgiven(objective, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        runner.minimize(objective, BOX, budget=100, on_error="worst", **options)


def test_in_a_grid_they_share_parameters_and_count_as_code():
    write("plant.py", "def cost(x, least=0.0): return x[0]")
    write("rules.py", "def limits(x, least): return [least - x[0]]")
    entry = {"name": "plant.py:cost", "bounds": [0, 1], "constraints": "rules.py:limits", "least": [0.5, 3]}
    runs = launch(functions=entry, seeds=1, budget=2000).runs
    assert runs.constrained.all()
    assert runs.best_value.tolist() == [pytest.approx(0.5, abs=1e-3), math.inf]
    assert runs.violation.tolist() == [0, pytest.approx(2, abs=1e-3)]
    write("rules.py", "def limits(x, least): return [least / 2 - x[0]]")
    assert launch(functions=entry, seeds=1, budget=2000).runs.best_value[0] == pytest.approx(0.25, abs=1e-3)


def test_a_built_in_takes_them_and_loses_its_optimum():
    write("rules.py", "def far(x): return 1 - x[0]")
    runs = launch(functions={"name": "sphere", "constraints": "rules.py:far"}).runs
    assert (runs.best_value >= 1).all()
    assert runs.error.isna().all()
