"""DE/rand/1/bin here and in other libraries: equal parameters, bounds and evaluations, one core each."""

import functools
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import genoxide
import numpy as np
import pygmo
import scipy.optimize
from timing import best_of, print_header, print_machine, print_row

import runner
from desp_simd.compiling import Floats, Integers, kernel
from desp_simd.lanes import WIDTH, load, row_of, store

F, CR, SEED = 0.5, 0.9, 1
COORDINATES = 10_000_000
"""Evaluations times D in each run."""


def _rastrigin(X: Floats) -> Any:
    return (X * X - 10 * np.cos(2 * np.pi * X) + 10).sum(axis=1)


def _rosenbrock(X: Floats) -> Any:
    return (100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (1 - X[:, :-1]) ** 2).sum(axis=1)


def _ackley(X: Floats) -> Any:
    radius, ripple = np.sqrt((X * X).mean(axis=1)), np.cos(2 * np.pi * X).mean(axis=1)
    return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(ripple)


def _griewank(X: Floats) -> Any:
    return (X * X).sum(axis=1) / 4000 - np.cos(X / np.sqrt(np.arange(1, X.shape[1] + 1))).prod(axis=1) + 1


# The bounds are genoxide's. pygmo's are fixed too: [-5, 10] for Rosenbrock and [-15, 30] for Ackley.
FUNCTIONS = {
    "rastrigin": (_rastrigin, 5.12),
    "rosenbrock": (_rosenbrock, 30.0),
    "ackley": (_ackley, 32.0),
    "griewank": (_griewank, 600.0),
}


@dataclass(frozen=True)
class Case:
    function: str
    D: int

    @property
    def population(self) -> int:
        return 30 if self.D == 10 else 100

    @property
    def generations(self) -> int:
        """Counting the first population."""
        return COORDINATES // (self.D * self.population)

    @property
    def evaluations(self) -> int:
        return self.generations * self.population

    @property
    def bound(self) -> float:
        return FUNCTIONS[self.function][1]


def ours(case: Case) -> tuple[int, float]:
    """Like the others, it returns the evaluations that it made and its final error."""
    best = runner.minimize(
        case.function,
        dimension=case.D,
        bounds=(-case.bound, case.bound),
        budget=case.evaluations,
        seed=SEED,
        population_size=case.population,
        F=F,
        CR=CR,
        repair="redraw",
    )
    return best.evaluations, best.best_value


def with_genoxide(case: Case) -> tuple[int, float]:
    problem = getattr(genoxide.problems, case.function.capitalize())(case.D)
    result = genoxide.De(
        problem.genome,
        population_size=case.population,
        strategy="rand1",
        control={"f": F, "cr": CR},
        restarts="never",
        objective="minimize",
        seed=SEED,
    ).run(problem, evaluations=case.evaluations)
    return result.evaluations, result.best_fitness


def with_pygmo(case: Case) -> tuple[int, float]:
    population = pygmo.population(getattr(pygmo, case.function)(case.D), case.population, seed=SEED)
    de = pygmo.de(gen=case.generations - 1, F=F, CR=CR, variant=7, ftol=0, xtol=0, seed=SEED)
    population = pygmo.algorithm(de).evolve(population)
    return population.problem.get_fevals(), population.champion_f[0]


def with_scipy(case: Case) -> tuple[int, float]:
    rng = np.random.default_rng(SEED)
    result = scipy.optimize.differential_evolution(
        lambda X: FUNCTIONS[case.function][0](X.T),
        [(-case.bound, case.bound)] * case.D,
        strategy="rand1bin",
        maxiter=case.generations - 1,
        init=rng.uniform(-case.bound, case.bound, (case.population, case.D)),
        mutation=F,
        recombination=CR,
        tol=0,
        atol=-1,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=rng,
    )
    return (result.nit + 1) * case.population, result.fun


def with_numpy(case: Case) -> tuple[int, float]:
    rng, function, size = np.random.default_rng(SEED), FUNCTIONS[case.function][0], case.population
    X = rng.uniform(-case.bound, case.bound, (size, case.D))
    values, rows = function(X), np.arange(size)
    for _ in range(case.generations - 1):
        a, b, c = (rows + 1 + np.argpartition(rng.random((size, size - 1)), (0, 1, 2))[:, :3].T) % size
        taken = rng.random(X.shape) < CR
        taken[rows, rng.integers(case.D, size=size)] = True
        trials = np.where(taken, X[a] + F * (X[b] - X[c]), X)
        outside = np.abs(trials) > case.bound
        trials[outside] = rng.uniform(-case.bound, case.bound, outside.sum())
        trial_values = function(trials)
        wins = trial_values <= values
        X[wins], values[wins] = trials[wins], trial_values[wins]
    return case.evaluations, values.min()


@kernel
def _read_four_write_one(trials: Floats, X: Floats, donors: Integers, generations: int) -> None:
    size, D = X.shape
    for _ in range(generations):
        for n in range(size):
            a, b, c = row_of(X, donors[n, 0], D), row_of(X, donors[n, 1], D), row_of(X, donors[n, 2], D)
            for j in range(0, D, WIDTH):
                store(
                    row_of(trials, n, D), j, load(row_of(X, n, D), j) + load(a, j) + load(b, j) + load(c, j)
                )


def floor(case: Case) -> tuple[int, float]:
    """The memory traffic of a mutation, and nothing else."""
    rng = np.random.default_rng(SEED)
    X, donors = (
        rng.random((case.population, case.D)),
        rng.integers(case.population, size=(case.population, 3)),
    )
    _read_four_write_one(np.empty_like(X), X, donors, case.generations)
    return case.evaluations, np.nan


COMPILED: dict[str, Callable[[Case], tuple[int, float]]] = {
    "ours": ours,
    "genoxide": with_genoxide,
    "pygmo": with_pygmo,
    "floor": floor,
}
INTERPRETED = {"numpy": with_numpy, "SciPy": with_scipy}
PEERS = ["genoxide", "pygmo", *INTERPRETED]


def main() -> None:
    print_machine()
    title = "Nanoseconds per coordinate evaluated (final error)"
    print_header(title, ["function", "D", "ours", *PEERS, "floor", "fastest peer / ours"])
    ratios = []
    for case in (Case(function, D) for function in FUNCTIONS for D in (10, 100, 1000)):
        timed = best_of(3, {name: functools.partial(run, case) for name, run in COMPILED.items()})
        timed |= best_of(1, {name: functools.partial(run, case) for name, run in INTERPRETED.items()})
        cost = {name: seconds * 1e9 / (made * case.D) for name, (seconds, (made, _)) in timed.items()}
        if unequal := {name: made for name, (_, (made, _)) in timed.items() if made != case.evaluations}:
            print(f"Not {case.evaluations} evaluations: {unequal}")
        ratios.append(min(cost[name] for name in PEERS) / cost["ours"])
        cells = [f"{cost[name]:.3g} ({timed[name][1][1]:.2g})" for name in ["ours", *PEERS]]
        print_row([case.function, case.D, *cells, f"{cost['floor']:.2f}", f"{ratios[-1]:.1f}"])
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}x, least {min(ratios):.1f}x")


if __name__ == "__main__":
    main()
