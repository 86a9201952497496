"""`learned_partitions` beside `shade_ils`, on the tests' generator of problems with known structure.

python experiments/known_structure.py
"""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

import runner
from desp_simd.compiling import Floats

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from structured import Structured

SEEDS = (201, 202, 203)
"""Each makes a problem of its own. Development used this generator's below 100."""
SIZES = [12, 30, 20, 45, 8, 25]
Spoiler = Callable[[Structured, Floats], Floats]


def noisy(f: Structured, X: Floats) -> Floats:
    return np.asarray(f(X) * (1 + 0.01 * np.random.standard_normal(len(X))))


def holed(f: Structured, X: Floats) -> Floats:
    """NaN in the half of the box that is furthest from the optimum along the first variable."""
    middle = f.bounds[0].mean()
    return np.where((X[:, 0] < middle) == (f.centre[0] < middle), f(X), np.nan)


# The generator's arguments, evaluations for each variable, and what spoils the values.
PROBLEMS: dict[str, tuple[dict[str, object], int, Spoiler | None]] = {
    "ellipsoids": ({"sizes": SIZES, "separable": 40, "optimum": -700}, 1000, None),
    "powers": ({"sizes": SIZES, "separable": 40, "base": "powers", "decades": 10}, 1000, None),
    "rastrigins": ({"sizes": SIZES, "separable": 40, "base": "rastrigin", "optimum": -50}, 1000, None),
    "sums": ({"sizes": SIZES, "separable": 40, "base": "sums"}, 1000, None),
    "overlapping cigars": ({"sizes": SIZES, "overlap": 3, "base": "cigar", "optimum": 40}, 1000, None),
    "overlapping log cosh": ({"sizes": SIZES, "overlap": 2, "base": "log_cosh", "optimum": -3}, 1000, None),
    "overlapping valleys": ({"sizes": SIZES, "overlap": 2, "base": "valley"}, 1000, None),
    "one ellipsoid": ({"sizes": [150]}, 1000, None),
    "one sum": ({"sizes": [150], "base": "sums"}, 1000, None),
    "noise": ({"sizes": SIZES, "separable": 40}, 1000, noisy),
    "NaN": ({"sizes": SIZES, "separable": 40}, 1000, holed),
    "10 D evaluations": ({"sizes": SIZES, "separable": 40}, 10, None),
    "100 D evaluations": ({"sizes": SIZES, "separable": 40}, 100, None),
    "300 D evaluations": ({"sizes": SIZES, "separable": 40}, 300, None),
}


def error(name: str, algorithm: str, seed: int) -> float:
    """Without the noise, and no lower than 1e-8."""
    arguments, budget, spoil = PROBLEMS[name]
    f = Structured(**arguments, seed=seed)
    best = runner.minimize(
        (lambda X: spoil(f, X)) if spoil else f,
        f.bounds,
        algorithm=algorithm,
        budget=f"{budget}*D",
        seed=seed,
        vectorized=True,
    )
    return max(float(f(best.x[None])[0] - f.optimum), 1e-8)


if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        medians = (
            median(error(name, each, seed) for seed in SEEDS) for each in ("learned_partitions", "shade_ils")
        )
        print(f"{name:22}", *(f"{value:9.1e}" for value in medians), flush=True)
