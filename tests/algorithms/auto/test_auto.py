import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import functions
import runner
from algorithms import Auto, Problem
from algorithms.driver import Search
from algorithms.problem import counter_of

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
WEIGHTS = np.logspace(0, 6, 6)


def minimize(f, budget, bounds=[(-5, 5)] * 6, **options):
    return runner.minimize(f, bounds, algorithm="auto", budget=budget, vectorized=True, **options)


def ellipsoid(X):
    return np.square((X - 1.3) @ ROTATION) @ WEIGHTS


def rastrigin(X):
    return (np.square(X - 1.3) + 20 * np.sin(np.pi * (X - 1.3)) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    ("f", "budget"),
    [
        (ellipsoid, "50*D"),
        (lambda X: ellipsoid(X).astype(np.float32), "100*D"),
        (lambda X: ellipsoid(X) * (1 + 1e-4 * np.sin(1e9 * X[:, 0])), "500*D"),
        (lambda X: np.where(X[:, 0] > 2, np.nan, ellipsoid(X)), "100*D"),
        (lambda X: np.abs((X - 1.3) @ ROTATION).sum(axis=1), "200*D"),
        (lambda X: np.square(np.round(X - 1.3, 1) @ ROTATION).sum(axis=1), "300*D"),
        (lambda X: ellipsoid(X - 3.7) + 5 - X[:, 0], "50*D"),
        (rastrigin, "150*D"),
    ],
    ids=["ill-conditioned", "single precision", "noisy", "holed", "kinks", "steps", "corner", "separable"],
)
def test_an_everyday_problem_is_solved_with_few_evaluations(f, budget):
    assert minimize(f, budget, optimum=0, target=1e-8).error <= 1e-8


def test_the_units_of_values_and_variables_do_not_matter():
    units = np.logspace(-9, 9, 6)
    best = minimize(lambda X: 1e-30 * ellipsoid(X / units), "50*D", np.outer(units, [-5, 5]))
    assert best.x / units == pytest.approx(1.3)


def test_a_starting_point_is_where_the_descent_begins():
    def needle(X):
        return -np.exp(-100 * np.square(X - 1.3).sum(axis=1))

    assert minimize(needle, "30*D", x0=np.full(6, 1.35)).best_value == pytest.approx(-1)


@pytest.mark.parametrize("name", ["pressure_vessel_stepped", "welded_beam", "spring", "speed_reducer"])
def test_a_design_is_solved_by_following_its_constraints(name):
    target = 1e-7 * functions.get(name).optimum
    assert runner.minimize(name, algorithm="auto", budget="400*D", target=target).error <= target


def test_an_equality_is_met_with_the_best_integer():
    # The least is at x[2] = 2, where the plane is at a distance of √2 from the origin.
    plane = NonlinearConstraint(lambda x: x[0] + x[1] + x[2], 4, 4)
    with pytest.warns(match="an equality counts as met"):
        best = minimize(
            lambda X: np.square(X) @ [1, 1, 0.5], 300, [(-9, 9)] * 3, constraints=plane, integers=[2]
        )
    assert (best.violation, best.x.tolist()) == (0, pytest.approx([1, 1, 2], abs=1e-4))


def test_the_probes_of_a_gradient_are_one_batch():
    sizes = []
    minimize(lambda X: sizes.append(len(X)) or ellipsoid(X), 100)
    assert sizes[:3] == [12, 1, 6] and set(sizes[1:-1]) == {1, 6}


@pytest.mark.parametrize("budget", [4000, 24_000])
def test_neither_strides_nor_checkpoints_change_the_result(budget):
    """The contract's runs are too short for a DE. A compiled objective runs it in strides."""
    f = functions.get("griewank", 4)

    def search(objective):
        return Search(Auto(), Problem(objective, f.lower, f.upper, budget=budget), np.random.default_rng(0))

    whole, broken, parts = search(f._batch), search(f), set()
    whole.advance(bool)
    generations = itertools.count()
    while not broken.advance(lambda: next(generations) % 7 == 0):
        broken = pickle.loads(pickle.dumps(broken))
        counter_of(broken.problem).attach(f)
        parts.add(type(broken.state.part).__name__)
    assert {"LocalSearch", "AxisScan", "Evolution"} <= parts
    np.testing.assert_equal(counter_of(broken.problem).figures(), counter_of(whole.problem).figures())


def test_with_very_many_variables_it_is_learned_partitions():
    options = {"dimension": 501, "budget": 3000}
    ours, theirs = (
        runner.minimize("rastrigin", algorithm=a, **options) for a in ("auto", "learned_partitions")
    )
    assert np.array_equal(ours.trace, theirs.trace)


@pytest.mark.parametrize("dimension", [3, 101])
def test_it_needs_no_budget(dimension):
    best = runner.minimize(
        lambda x: np.square(x - 1).sum(), [(-5, 5)] * dimension, algorithm="auto", tol=1e-9
    )
    assert best.success and best.best_value < 1e-9


@pytest.mark.parametrize("algorithm", ["auto", "learned_partitions"])
def test_the_objective_keeps_the_callers_floating_point_settings(algorithm):
    seen = set()

    def watched(X):
        seen.add(np.geterr()["over"])
        return ellipsoid(X)

    with np.errstate(over="raise"):
        runner.minimize(watched, [(-5, 5)] * 6, algorithm=algorithm, budget=6000, vectorized=True)
    assert seen == {"raise"}
