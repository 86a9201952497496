"""Our mean errors on LSGO beside the best published ones."""

import runpy

import pandas as pd
from launches import ROOT

script = runpy.run_path(str(ROOT / "experiments" / "best_published.py"))

MEANS = {
    "learned_partitions": {"solved": 1e-9, "tiny": 0, "near": 104, "missed": 106, "far": 49},
    "whole": {"solved": 0, "tiny": 1e-12, "near": 100, "missed": 200, "far": 100},
    "partial": {"solved": 1, "tiny": 1, "missed": 100, "far": 300},
}


def test_each_function_meets_its_lowest_published_mean():
    table = script["means"](
        *(
            pd.DataFrame({"function": list(means), "algorithm": name, "mean": list(means.values())})
            for name, means in MEANS.items()
        )
    )
    assert script["beside_the_best"](table).T.to_dict("list") == {
        "solved": [1e-9, 0, "whole", True, False],
        "tiny": [0, 1e-12, "whole", True, False],
        "near": [104, 100, "whole", True, False],
        "missed": [106, 100, "partial", False, False],
        "far": [49, 100, "whole", True, True],
    }
