import numpy as np
import pytest
from scipy.optimize import nnls

from algorithms.auto.curvature import Curvature
from algorithms.auto.differences import Differences
from algorithms.auto.line_search import line_search
from algorithms.auto.projection import project


@pytest.mark.parametrize("seed", range(30))
def test_a_projection_meets_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 7), rng.integers(1, 15)
    A = rng.normal(size=(m, n)) * 10.0 ** rng.integers(-3, 4, (m, 1))
    A = np.vstack((A, A[:1], np.zeros(n)))  # A repeated row, and an empty one.
    b, point = A @ rng.normal(size=n) + np.abs(A).sum(axis=1) * rng.random(m + 2), 9 * rng.normal(size=n)
    with np.errstate(all="ignore"):
        y, multipliers = project(point, A, b)
    slack = (b - A @ y) / (np.abs(A).sum(axis=1) + 1e-300)
    assert slack.min() > -1e-10 and multipliers.min() > -1e-10
    assert (slack[multipliers > 0] < 1e-10).all()
    assert point - y == pytest.approx(multipliers @ A, abs=1e-9)
    assert nnls(A[slack < 1e-10].T, point - y)[1] < 1e-9


def test_constraints_that_conflict_have_no_projection():
    with np.errstate(all="ignore"):
        assert project(np.zeros(2), np.array([[1.0, 1], [-1, -1]]), np.array([1.0, -2])) is None


def test_the_factors_follow_the_textbook_update():
    rng, curvature, B = np.random.default_rng(0), Curvature(4, 0.5), 0.5 * np.eye(4)
    hessian = np.diag([10.0, 20, 50, 300])
    for s in rng.normal(size=(2, 4)) * [[1, 0, 0, 1], [0, 1, 1, 0]]:
        y = hessian @ s
        B += np.outer(y, y) / (s @ y) - np.outer(B @ s, B @ s) / (s @ B @ s)
        curvature.learn(s, y, is_damped=False)
    assert pytest.approx(B) == curvature.W.T @ curvature.W
    assert pytest.approx(np.linalg.inv(B)) == curvature.Z @ curvature.Z.T
    assert curvature.diagonal == pytest.approx(np.diag(B))


def test_a_negative_curvature_is_damped_to_a_fifth():
    curvature = Curvature(2, 1.0)
    curvature.learn(np.array([1.0, 0]), np.array([-3.0, 0]), is_damped=False)
    assert curvature.diagonal == pytest.approx([0.2, 1])


@pytest.mark.parametrize("is_central", [False, True])
def test_slopes_at_the_bounds_come_from_inside(is_central):
    box, x = np.array([[0.0, 0, 0, 0], [2, 2, 2, 2]]), np.array([0.0, 1, 2, 1])
    differences = Differences(box, np.arange(3))
    differences.is_central = is_central
    X = differences.probes(x, 1e-16, np.zeros(3))
    assert ((X >= 0) & (X <= 2)).all() and (X[:, 3] == 1).all()
    changes = (np.square(X - 0.5).sum(axis=1) - np.square(x - 0.5).sum())[:, None]
    assert differences.slopes(changes, np.zeros(3))[0] == pytest.approx([-2, 2, 6], abs=1e-6)


@pytest.mark.parametrize("least", [0.003, 0.6, 5])
def test_a_line_search_finds_the_minimum_of_a_parabola(least):
    t = line_search(lambda t: (t - least) ** 2, least**2, -2 * least, 1e-9, 3, 0.01)
    assert t == pytest.approx(least)


def test_a_line_search_gives_up_uphill():
    assert line_search(lambda t: t, 0.0, -1.0, 1e-6, 3, 0.1) == 0
