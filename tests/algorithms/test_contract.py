"""Every built-in keeps the contract, and the contract catches algorithms that do not."""

import itertools
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError
from spying import finished_search, one_generation, sphere, spied_search

from algorithms import Algorithm
from algorithms.catalogue import ALGORITHMS
from algorithms.contract import check_algorithm
from algorithms.operators import Repair, Strategy
from algorithms.problem import counter_of
from algorithms.recording import trace

STRATEGIES, REPAIRS = get_args(Strategy), get_args(Repair)
SMALLEST = {"rand/1": 4, "best/1": 3, "current-to-best/1": 3, "best/2": 5, "rand/2": 6}

WITH_A_POPULATION = [name for name in ALGORITHMS if name not in ("auto", "learned_partitions")]
DE_FAMILY = [name for name in WITH_A_POPULATION if name not in ("cmaes", "pso", "random")]

SETTINGS = [
    *((name, {}) for name in ALGORITHMS),
    *((name, {"population_size": 50}) for name in WITH_A_POPULATION),
    *((name, {"population_size": 4}) for name in WITH_A_POPULATION),
    *(
        (name, {"repair": repair})
        for name in ("ade", "lshade", "shade_ils")
        for repair in REPAIRS
        if repair != ALGORITHMS[name]().repair
    ),
    *(("de", {"strategy": s, "repair": r, "F": 2}) for s, r in itertools.product(STRATEGIES, REPAIRS)),
    *(("de", {"strategy": s, "population_size": size}) for s, size in SMALLEST.items()),
    *(
        ("desp", {"selection": selection, **setting})
        for selection in ("generation", "partition")
        for setting in (
            *({"repair": repair, "F": 2} for repair in REPAIRS),
            {"strategy": "rand/2", "population_size": 6, "partition_size": 3},
            {"partition_size": 1},
            {"partition_size": 100},
        )
    ),
    *(("deahcspx", {"repair": repair, "expansion": 100, "F": 2}) for repair in REPAIRS),
    ("deahcspx", {"parents": 2}),
    ("deahcspx", {"parents": 30}),
    ("lshade", {"archive_rate": 0, "memory_size": 1, "p": 1}),
    ("lshade", {"population_size": 2000, "p": 0}),
    # Short rounds, so that checkpoints fall between many local searches and restarts.
    ("shade_ils", {"population_size": 10, "phase_evaluations": 40, "restart_gain": 0.9}),
    ("shade_ils", {"population_size": 20, "phase_evaluations": 1, "restart_gain": 2, "restart_rounds": 1}),
    ("cmaes", {"tol_x": 0.5, "doublings": 2, "sigma": 1, "measure": True}),
    ("pso", {"population_size": 2, "inertia": 2, "cognitive": 10, "social": 10, "measure": True}),
    ("random", {"population_size": 1, "measure": True}),
]


@pytest.mark.parametrize(("name", "parameters"), SETTINGS, ids=str)
def test_built_ins_keep_the_contract(name, parameters, monkeypatch):
    # The cost goes by generations. These primes leave a tiny population more of them than a usual one gets.
    if (size := parameters.get("population_size", np.inf)) <= 6:
        monkeypatch.setattr("algorithms.contract._BUDGET", 251 if size <= 2 else 701)
    check_algorithm(ALGORITHMS[name](**parameters), guarded=False)


@pytest.mark.parametrize("name", [*DE_FAMILY, "pso", "random"])
def test_equal_populations_start_from_the_same_points(name):
    _, ours = finished_search(ALGORITHMS[name](population_size=12), budget=12)
    _, plain = finished_search(ALGORITHMS["de"](population_size=12), budget=12)
    assert np.array_equal(ours, plain)


@pytest.mark.parametrize("name", [*DE_FAMILY, "pso"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_no_individual_is_lost_to_a_value_that_is_not_finite(name, bad):
    def holed(X):
        return np.where(X[:, 0] < 0, bad, sphere(X))

    search, batches = spied_search(ALGORITHMS[name](population_size=20), holed, budget=10**6)
    alive = np.zeros(20, bool)
    for _ in range(3):
        one_generation(search)
        population = getattr(search.state, "population", getattr(search.state, "top", search.state))
        assert (population.x[alive[: len(population.x)], 0] >= 0).all()
        alive = population.x[:, 0] >= 0
        assert np.array_equal(population.values, np.where(alive, sphere(population.x), np.inf))
    assert (np.concatenate(batches[1:])[:, 0] < 0).any()


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("bounds", [(-1e300, 1e300), (1.0, 1.0 + 2**-52), (0.0, 1e-300)], ids=str)
def test_points_stay_in_extreme_boxes(name, bounds):
    _, batches = finished_search(ALGORITHMS[name](), lambda X: -X[:, 0], 3, bounds=bounds, budget=2000)
    points = np.concatenate(batches)
    assert ((bounds[0] <= points) & (points <= bounds[1])).all()


@pytest.mark.parametrize("name", [*DE_FAMILY, "cmaes", "pso", "learned_partitions", "auto"])
def test_a_shifted_sphere_is_solved(name):
    search, _ = finished_search(ALGORITHMS[name](), lambda X: sphere(X - 37), 5, budget=50_000)
    assert search.problem.best_value < 1e-8


@pytest.mark.parametrize("name", [*DE_FAMILY, "cmaes"])
@pytest.mark.parametrize("size", [3, 0, -1])
def test_too_small_a_population_is_refused(name, size):
    with pytest.raises(ValidationError, match=f"population_size {size} is too small"):
        ALGORITHMS[name](population_size=size)


@pytest.mark.parametrize(("strategy", "size"), SMALLEST.items())
def test_each_strategy_has_its_own_smallest_population(strategy, size):
    with pytest.raises(ValidationError, match=f"needs at least {size}"):
        ALGORITHMS["de"](strategy=strategy, population_size=size - 1)


class Sampler(Algorithm):
    """Correct. Each subclass has one fault."""

    def start(self, problem, rng):
        return {"x": rng.uniform(problem.lower, problem.upper)}

    def step(self, state, problem, rng):
        problem.evaluate(self.propose(state, problem, rng))

    def propose(self, state, problem, rng):
        return rng.uniform(problem.lower, problem.upper, (50, problem.dimension))


class LeavesTheBox(Sampler):
    def propose(self, state, problem, rng):
        return super().propose(state, problem, rng) * 1.01


class EvaluatesForFree(Sampler):
    def step(self, state, problem, rng):
        counter_of(problem).objective(state["x"][None])
        super().step(state, problem, rng)


class NeedsTwoVariables(Sampler):
    def start(self, problem, rng):
        return problem.lower[1]


OWN_GENERATOR = np.random.default_rng(0)


class HasItsOwnGenerator(Sampler):
    def propose(self, state, problem, rng):
        return super().propose(state, problem, OWN_GENERATOR)


class IgnoresTheSeed(Sampler):
    def propose(self, state, problem, rng):
        return super().propose(state, problem, np.random.default_rng(problem.generation))


class WeighsByValue(Sampler):
    def step(self, state, problem, rng):
        X = self.propose(state, problem, rng)
        weights = problem.evaluate(X) + 1
        with np.errstate(invalid="ignore"):
            problem.evaluate(np.clip(weights @ X / weights.sum(), problem.lower, problem.upper))


class KeepsALambda(Sampler):
    def start(self, problem, rng):
        return lambda: None


class KeepsAView(Sampler):
    def start(self, problem, rng):
        X = super().propose(None, problem, rng)
        return {"all": X, "view": X[:10]}

    def propose(self, state, problem, rng):
        state["view"][:] = super().propose(state, problem, rng)[:10]
        return state["all"]


OUTSIDE_THE_STATE = {}


class KeepsAGlobal(Sampler):
    def start(self, problem, rng):
        OUTSIDE_THE_STATE["X"] = super().propose(None, problem, rng)

    def propose(self, state, problem, rng):
        return OUTSIDE_THE_STATE["X"]


class AssumesABudget(Sampler):
    def start(self, problem, rng):
        return problem.budget // 2


class PeeksAtTheTarget(Sampler):
    def propose(self, state, problem, rng):
        X = super().propose(state, problem, rng)
        return X if np.isnan(counter_of(problem).tally[trace.TARGET]) else X[::-1]


class Idles(Sampler):
    def step(self, state, problem, rng):
        pass


class AsksForABudget(Sampler):
    def start(self, problem, rng):
        if problem.budget is None:
            raise ValueError("this algorithm needs a budget")


@pytest.mark.parametrize("correct", [Sampler, AsksForABudget])
def test_a_correct_plug_in_passes(correct):
    check_algorithm(correct())


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (LeavesTheBox, "outside the bounds"),
        (EvaluatesForFree, "the objective saw 2 points and the problem counted 1"),
        (NeedsTwoVariables, "any dimension: IndexError"),
        (HasItsOwnGenerator, "one seed evaluated different points"),
        (IgnoresTheSeed, "different seeds evaluated the same points"),
        (WeighsByValue, "survive NaN.*nan"),
        (KeepsALambda, "resume from a checkpoint.*lambda"),
        (KeepsAView, "resumed run evaluated other points"),
        (KeepsAGlobal, "resumed run evaluated other points"),
        (AssumesABudget, "limit on generations.*TypeError"),
        (PeeksAtTheTarget, "first hit"),
        (Idles, "evaluated nothing"),
    ],
)
def test_a_broken_plug_in_fails_with_its_cause(broken, cause):
    with pytest.raises(AssertionError, match=f"{broken.__name__}.*{cause}"):
        check_algorithm(broken())


def test_leaving_the_box_is_caught_without_the_guard():
    with pytest.raises(AssertionError, match="which is outside the bounds"):
        check_algorithm(LeavesTheBox(), guarded=False)


def sample_for_ever(problem, rng):
    while True:
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (50, problem.dimension)))


def sample_once(problem, rng):
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (50, problem.dimension)))


def forgets_the_seed(problem, rng):
    sample_for_ever(problem, np.random.default_rng())


def fixes_the_seed(problem, rng):
    sample_for_ever(problem, np.random.default_rng(0))


def does_nothing(problem, rng):
    pass


@pytest.mark.parametrize("correct", [sample_for_ever, sample_once])
def test_a_correct_function_passes(correct):
    check_algorithm(correct)


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (forgets_the_seed, "one seed evaluated different points"),
        (fixes_the_seed, "different seeds evaluated the same points"),
        (does_nothing, "returned without calling problem.evaluate"),
    ],
)
def test_a_broken_function_fails_with_its_cause(broken, cause):
    with pytest.raises(AssertionError, match=f"{broken.__name__}.*{cause}"):
        check_algorithm(broken)


def test_a_class_in_place_of_an_instance_is_refused():
    with pytest.raises(TypeError, match="expected an instance"):
        check_algorithm(Sampler)
