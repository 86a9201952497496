"""Our algorithms beside `de`, our functions beside Rastrigin, and converged runs beside fresh ones."""

import functools
from typing import Any

import numpy as np
from timing import best_of, print_header, print_machine, print_row

import functions
import runner
from functions.catalogue import expand

ALGORITHMS: dict[str, dict[str, Any]] = {
    "de": {"algorithm": "de"},
    "desp": {"algorithm": "desp"},
    "desp, by partition": {"algorithm": "desp", "selection": "partition"},
    "ade": {"algorithm": "ade"},
    "deahcspx": {"algorithm": "deahcspx"},
}


def algorithms() -> None:
    print_header("Cost of an evaluation at D=100, relative to de", ["function", "population", *ALGORITHMS])
    for function in ("sphere", "rastrigin"):
        for size in (25, 100):
            run = functools.partial(
                runner.minimize, function, dimension=100, budget=10**6, population_size=size
            )
            timed = best_of(5, {name: functools.partial(run, **given) for name, given in ALGORITHMS.items()})
            print_row([function, size, *(f"{seconds / timed['de'][0]:.2f}" for seconds, _ in timed.values())])


def objectives() -> None:
    D, rng, calls = 1000, np.random.default_rng(0), {}

    def repeat(f: functions.Function, X: Any, times: int) -> None:
        for _ in range(times):
            f(X)

    for definition in expand("paper"):
        f = functions.get(definition.name, D)
        rows, times = (50, 1) if f.name == "whitley" else (50, D)  # As many terms as coordinates.
        calls[f.name] = functools.partial(repeat, f, rng.uniform(f.lower, f.upper, (rows, D)), times)
    timed = best_of(7, calls)
    print_header(
        "At D=1000; for Whitley, one term", ["function", "ns per coordinate", "relative to Rastrigin"]
    )
    for name, (seconds, _) in timed.items():
        print_row([name, f"{seconds * 1e9 / (50 * D * D):.2f}", f"{seconds / timed['rastrigin'][0]:.2f}"])


def convergence() -> None:
    """A box shrunk about the optimum stands for a population that has converged there."""
    widths = {"1": 1.0, "1e-100": 1e-100, "1e-158 (subnormal squares)": 1e-158, "1e-310 (subnormal)": 1e-310}
    print_header("Cost of de at D=100 with all coordinates within", ["function", *widths])
    for function in ("sphere", "rastrigin", "ackley", "griewank", "schwefel_2_22"):
        run = functools.partial(runner.minimize, function, dimension=100, budget=200_000)
        timed = best_of(5, {name: functools.partial(run, bounds=(-w, w)) for name, w in widths.items()})
        print_row([function, *(f"{seconds / timed['1'][0]:.2f}" for seconds, _ in timed.values())])


if __name__ == "__main__":
    print_machine()
    algorithms()
    objectives()
    convergence()
