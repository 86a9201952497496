"""A hash of each built-in's results. Run as a script, it prints them all for this CPU target."""

import hashlib
import json
import math
import os
from pathlib import Path
from unittest import mock

import numpy as np

import functions
import runner
from algorithms.catalogue import ALGORITHMS
from functions.catalogue import expand
from functions.cec import CEC

# Enough evaluations for ADE to stagnate; a dimension that leaves a part of a vector and of a partition.
_SETTINGS = {"dimension": 19, "budget": 6000, "seed": 1}
_VARIANTS = {
    "de": [
        {"strategy": strategy, "repair": repair, "F": 1.7}
        for strategy in ("rand/1", "best/1", "current-to-best/1", "best/2", "rand/2")
        for repair in ("reflect", "redraw", "midpoint", "clip")
    ],
    "desp": [{"selection": "partition"}],
}


def _digest(runs):
    return hashlib.sha256(b"".join(best.x.tobytes() + best.trace.tobytes() for best in runs)).hexdigest()[:12]


# A named folder rules out a download. This one holds no data, so minionpy's is used.
@mock.patch.dict(os.environ, RUNNER_CEC_DATA=str(Path(__file__).parent))
def _cec_digest(definition):
    digest = hashlib.sha256()
    for D in definition.dimensions:
        f = functions.get(definition.name, D)
        steps = (np.arange(1, 6 * D + 1) * 0.6180339887498949 % 1).reshape(6, D) - 0.5
        centres = [f.minimiser, *definition.fetch(D).centres[1:]]
        X = np.vstack(
            [200 * steps, *(centre + steps * [[0], [1e-3], [0.1], [1], [5], [20]] for centre in centres)]
        )
        digest.update(f.minimiser.tobytes() + f(X).tobytes())
    return digest.hexdigest()[:12]


def _learned_digest():
    """It reaches the target in the first tenth of the budget, before SHADE-ILS has a turn."""

    def f(x):
        y = x - 0.3
        sums = y[0] + 9 * y[1] + y[2], y[0] - y[1] + 2 * y[2], y[1] - y[2], y[3] + 5 * y[4], y[4], y[5]
        return math.fsum(term * term for term in sums)

    options = {"budget": 10**6, "optimum": 0, "target": 1e-12}
    return _digest([runner.minimize(f, [(-2, 5)] * 6, algorithm="learned_partitions", **options)])


def fingerprints():
    found = {}
    for name, kind in ALGORITHMS.items():
        # Its local search would bring in L-BFGS-B, whose last bits depend on the machine's BLAS.
        plain = {"phase_evaluations": 10**6} if name == "shade_ils" else {}
        if name == "learned_partitions":  # It would too, so it is pinned below.
            continue
        runs = [
            runner.minimize(function, algorithm=name, **_SETTINGS, **params)
            for params in [plain, *_VARIANTS.get(name, [])]
            for function in ("rastrigin", "step")
        ]
        if name == "auto":  # Each size of budget has its own parts, and so do constraints and integers.
            runs += [
                runner.minimize("rastrigin", dimension=3, algorithm=name, budget=b) for b in (3000, 30_000)
            ]
            runs += [runner.minimize("speed_reducer", algorithm=name, budget=1000)]
        found[f"{name} {kind.revision}"] = _digest(runs)
    found[f"learned_partitions {ALGORITHMS['learned_partitions'].revision}"] = _learned_digest()
    for definition in expand("paper"):
        # Far from the optimum the largest term hides the last bits of the rest, so a small box too.
        runs = [runner.minimize(definition.name, bounds=box, **_SETTINGS) for box in (None, (-1.5, 1.5))]
        found[f"{definition.name} {definition.revision}"] = _digest(runs)
    for definition in expand("engineering"):
        runs = [runner.minimize(definition.name, budget=3000, log_scale=[1] * (definition.name == "spring"))]
        found[f"{definition.name} {definition.revision}"] = _digest(runs)
    return found | {f"{definition.name} {definition.revision}": _cec_digest(definition) for definition in CEC}


if __name__ == "__main__":
    print(json.dumps(fingerprints(), indent=2))
