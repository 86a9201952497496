"""The digits that `auto`, SciPy and pycma gain on everyday problems, with 50·D to 500·D evaluations.

python experiments/auto/small_budgets.py

A run gains from 0 digits, at an error of 1e3 or more, to 11, at 1e-8 or less.
"""

import itertools
from typing import Any

import everyday
import numpy as np
import pandas as pd

import runner

DIMENSIONS, BUDGETS, SEEDS = (2, 5, 10, 20), (50, 150, 500), range(3)
PEERS: dict[str, dict[str, Any]] = {
    "differential_evolution": {"algorithm": "scipy", "method": "differential_evolution", "polish": True},
    "dual_annealing": {"algorithm": "scipy", "method": "dual_annealing"},
    "pycma": {"algorithm": "pycma"},
}
OFFSET = 100.0
"""Added in every second run, since a real problem's least value is seldom 0 and its last digits are lost."""


def digits(search: dict[str, Any], name: str, D: int, budget: int, seed: int) -> float:
    problem, offset = everyday.problem(name, D, seed), OFFSET * (seed % 2)
    keys: dict[str, Any] = {
        "budget": budget * D,
        "seed": seed,
        "vectorized": True,
        "optimum": offset,
        "target": 1e-8,
    }
    best = runner.minimize(lambda X: problem.error(X) + offset, problem.bounds, **keys, **search)
    return float(3 - np.log10(np.clip(best.best_value - offset, 1e-8, 1e3)))


def measure(searches: dict[str, dict[str, Any]], seeds: range = SEEDS) -> pd.DataFrame:
    """The mean over the seeds, in a row for each problem and budget, and a column for each algorithm."""
    rows = {
        (everyday.problem(name, D, 0).kind, name, D, budget): {
            label: np.mean([digits(search, name, D, budget, seed) for seed in seeds])
            for label, search in searches.items()
        }
        for name, D, budget in itertools.product(everyday.NAMES, DIMENSIONS, BUDGETS)
    }
    return pd.DataFrame(rows).T.rename_axis(["kind", "problem", "D", "budget"])


if __name__ == "__main__":
    table = measure(PEERS | {"auto": {"algorithm": "auto"}})
    table.insert(len(PEERS), "best of the three", table[list(PEERS)].max(axis=1))
    for level in ("budget", "D", "kind"):
        print(table.groupby(level).mean().round(1).to_string(), end="\n\n")
    lead = table["auto"] - table["best of the three"]
    behind, far_behind = (lead < -0.05).sum(), (lead < -1).sum()
    print(f"Of {len(lead)} cases, auto is behind in {behind}, and by more than a digit in {far_behind}.")
