"""How good `runner tune` is: python benchmarks/tuning.py. It needs the CEC data, Optuna, and R with irace.

Each tuner tunes on CEC 2014 with the same number of runs. Its winner then runs with fresh seeds on CEC 2022,
which no tuner has seen. The winners are kept in build/tuning, so the benchmark can be stopped and resumed.
"""

import argparse
import json
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tuners
from scipy import stats
from timing import print_header, print_machine, print_row

import runner
from runner.grid.loader import open_grid
from runner.tuning.algorithm import on_problem
from runner.tuning.ranges import Values
from runner.tuning.reader import TuningGrid, read_tuning

HERE = Path(__file__).parent
_DE = {
    "F": {"low": 0.1, "high": 1},
    "CR": {"low": 0, "high": 1},
    "population_size": {"low": 10, "high": 200, "log": True},
    "strategy": ["rand/1", "best/1", "current-to-best/1", "best/2", "rand/2"],
}
ALGORITHMS: dict[str, dict[str, Any]] = {
    "de": {"name": "de", "tune": _DE},
    "lshade": {
        "name": "lshade",
        "tune": {
            "population_size": {"low": "2*D", "high": "30*D", "log": True},
            "memory_size": {"low": 1, "high": 50, "log": True},
            "archive_rate": {"low": 0, "high": 4},
            "p": {"low": 0.02, "high": 0.5},
        },
    },
    "variant": {
        "name": f"{HERE / 'dithered_de.py'}:DitheredDE",
        "tune": _DE | {"F_width": {"low": 0, "high": 0.9}, "CR_deviation": {"low": 0, "high": 0.5}},
    },
}


def source(algorithm: str, seed: int, options: argparse.Namespace) -> dict[str, Any]:
    problems = {"functions": "cec2014", "dimensions": 10, "budget": options.budget, "target": 1e-8}
    return {"algorithms": [ALGORITHMS[algorithm]], **problems, "tuning": {"runs": options.runs, "seed": seed}}


def read(grid: dict[str, Any]) -> TuningGrid:
    return read_tuning(open_grid(grid), lambda same: same)


def ours(grid: dict[str, Any]) -> Values:
    with tempfile.TemporaryDirectory() as folder:
        return runner.tune(grid, folder, in_process=True).best


def judged(
    grid: dict[str, Any], values: Values, options: argparse.Namespace, first: int
) -> list[list[float]]:
    """Return a row of errors for each function."""
    tuning = read(grid | {"functions": options.judge})
    choices = tuning.algorithm.choices(values, tuning.dimensions)
    cells = [on_problem(choices, problem, None) for problem in tuning.problems]
    return [[tuners.error_of(cell, first + seed) for seed in range(options.judging_seeds)] for cell in cells]


def scores(errors: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """For each winner, the share of all the runs on a function that its own runs beat, averaged."""
    pooled = np.moveaxis(np.concatenate(list(errors.values())), 1, 0)
    ranks = stats.rankdata(pooled.reshape(len(pooled), -1), axis=1).reshape(pooled.shape)
    shares = 1 - (ranks.mean(axis=(0, 2)) - 0.5) / pooled[0].size
    return dict(zip(errors, np.split(shares, len(errors)), strict=True))


def pooled_p(rows: list[dict[str, np.ndarray]], rival: str) -> float:
    """Van Elteren's test: the rank-sum test of our scores against a rival's, within each algorithm."""
    z = [stats.ranksums(row["runner tune"], row[rival]).statistic for row in rows]
    return float(2 * stats.norm.sf(abs(sum(z)) / len(z) ** 0.5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=list(ALGORITHMS))
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--budget", default="2000*D")
    parser.add_argument("--seeds", type=int, default=50, help="how many tuning seeds")
    parser.add_argument("--first-seed", type=int, default=10, help="lower ones judged earlier designs")
    parser.add_argument("--judge", default="cec2022", help="use cec2014 while you work on the tuner")
    parser.add_argument("--judging-seeds", type=int, default=20)
    parser.add_argument("--rscript", default=shutil.which("Rscript"))
    parser.add_argument("--kept", type=Path, default=HERE.parent / "build" / "tuning")
    options = parser.parse_args()
    contenders: dict[str, Callable[[dict[str, Any]], Values]] = {
        "runner tune": ours,
        "irace": lambda grid: tuners.irace(tuners.Task(read(grid)), options.rscript),
        "Optuna's TPE": lambda grid: tuners.optuna_tpe(tuners.Task(read(grid))),
        "random search": lambda grid: tuners.random_search(tuners.Task(read(grid))),
        "the defaults": lambda _: {},
    }
    if not options.rscript:
        del contenders["irace"]
    options.kept.mkdir(parents=True, exist_ok=True)
    print_machine()
    print_header("Share of runs beaten ± its standard error (p against ours)", ["", *contenders])
    table = []
    for algorithm in options.algorithms:
        errors = {}
        for number, (name, tuner) in enumerate(contenders.items()):
            rows = []
            for seed in range(options.first_seed, options.first_seed + options.seeds):
                grid = source(algorithm, seed, options)
                path = options.kept / f"{algorithm}-{options.runs}-{options.budget[:-2]}-{seed}-{name}.json"
                if not path.exists():
                    path.write_text(json.dumps(tuner(grid)))
                first = 1000 * (number * options.seeds + seed)
                rows.append(judged(grid, json.loads(path.read_text()), options, first))
            errors[name] = np.array(rows)
        table.append(found := scores(errors))
        cells = [
            f"{own.mean():.3f} ± {stats.sem(own):.3f}"
            + f" ({stats.mannwhitneyu(own, found['runner tune']).pvalue:.2g})" * (name != "runner tune")
            for name, own in found.items()
        ]
        print_row([algorithm, *cells])
    cells = [
        f"{np.mean([row[name] for row in table]):.3f}"
        + f" ({pooled_p(table, name):.2g})" * (name != "runner tune")
        for name in contenders
    ]
    print_row(["all", *cells])


if __name__ == "__main__":
    main()
