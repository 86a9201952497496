"""The count of the DESP paper's claims that our algorithms reach."""

import runpy

import pandas as pd
from launches import ROOT

claims = runpy.run_path(str(ROOT / "experiments" / "claims.py"))


def summary(rows):
    columns = ["function", "algorithm", "best", "mean", "published_mean"]
    return pd.DataFrame(rows, columns=columns).assign(dimension=10)


def test_every_algorithm_meets_the_claim_for_desp_and_a_cell_counts_once():
    comparison = summary(
        [
            ("solved", "desp", 0, 1e-8, 0),
            ("solved", "ade", 0, 0, 0),
            ("hard", "desp", 50, 60, 2),
            ("hard", "ade", 1, 21, 30),
        ]
    )
    modern = summary([("solved", "lshade", 2e-8, 2e-8, None), ("hard", "lshade", 3, 20, None)])
    cells = claims["beside_claims"](comparison, modern)
    counts = claims["counts"](cells)
    assert list(counts) == ["to_the_digit", "reaches", "within_ten", "in_one_run"]
    assert counts.T.to_dict("list") == {
        "desp": [0, 1, 1, 1],
        "ade": [1, 1, 1, 2],
        "lshade": [0, 0, 1, 0],
        "any": [1, 1, 2, 2],
    }
    assert claims["closest_misses"](cells).to_numpy().tolist() == [["hard", 10, 2, "lshade", 20]]
