"""Where `tol` ends a run, and how often going on would have paid. Usage: tolerance.py ALGORITHM..."""

import sys

import numpy as np

import runner

TOL, SEEDS = 1e-6, 5
PROBLEMS = [
    ("sphere", 2),
    ("sphere", 10),
    ("rosenbrock", 2),
    ("rosenbrock", 10),
    ("ackley", 5),
    ("rastrigin", 5),
]


def cell(algorithm: str, name: str, dimension: int) -> str:
    """The median evaluations, and the runs in which a budget three times as large gains over 10 * TOL."""
    function, counts, early = {"name": name, "shift": True}, [], 0
    for seed in range(SEEDS):
        best = runner.minimize(function, dimension=dimension, algorithm=algorithm, seed=seed, tol=TOL)
        longer = runner.minimize(
            function, dimension=dimension, algorithm=algorithm, seed=seed, budget=3 * best.nfev
        )
        counts.append(best.nfev)
        early += longer.fun < best.fun - 10 * TOL
    return f"{np.median(counts):,.0f}" + f" ({early})" * bool(early)


if __name__ == "__main__":
    print("| Function | D |", " | ".join(f"`{algorithm}`" for algorithm in sys.argv[1:]), "|")
    print("|---" * (len(sys.argv) + 1) + "|")
    for name, dimension in PROBLEMS:
        print(f"| `{name}` | {dimension} |", " | ".join(cell(a, name, dimension) for a in sys.argv[1:]), "|")
