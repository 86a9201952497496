"""The share of BBOB's 51 targets, from 1e2 to 1e-8, that each algorithm reaches.

python experiments/auto/bbob_targets.py results/bbob results/bbob_budgets
"""

import sys

import numpy as np
import pandas as pd

import runner

TARGETS = np.logspace(2, -8, 51)
KINDS = {"separable": (1, 5), "one minimum": (6, 14), "many minima": (15, 24)}


def kind_of(function: str) -> str:
    number = int(function.removeprefix("bbob_f").split("(")[0])
    return next(kind for kind, (first, last) in KINDS.items() if first <= number <= last)


def reached(folder: str) -> pd.DataFrame:
    runs = runner.load(folder).runs
    return pd.DataFrame(
        {
            "algorithm": runs["algorithm"],
            "budget": runs["budget"] // runs["dimension"],
            "D": runs["dimension"],
            "kind": runs["function"].map(kind_of),
            "share": 100 * (runs["error"].to_numpy()[:, None] <= TARGETS).mean(axis=1),
        }
    )


if __name__ == "__main__":
    shares = pd.concat(map(reached, sys.argv[1:]))
    print(shares.pivot_table("share", "algorithm", ["budget", "D"]).round(1).to_string(), end="\n\n")
    by_kind = shares.pivot_table("share", ["budget", "D", "kind"], "algorithm")
    print(by_kind.dropna(axis=1).round().to_string())
