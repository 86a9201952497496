"""How busy `runner tune` keeps its cores on runs of 0.1 s: python benchmarks/tuning_cores.py [real|simulated]

The tuning, the scheduler, the pool and the store are real. With `real`, so are Ray and the runs of a plug-in.
With `simulated`, Ray and the runs are as in benchmarks/cores.py, and a run's result is made up.
"""

import argparse
import collections
import contextlib
import functools
import json
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from cores import simulated
from recordings import Recording, record
from simulated_ray import Costs, measure_costs
from timing import print_header, print_machine, print_row

from runner.backends.choice import Backend
from runner.backends.ray.session import local_ray
from runner.scheduler import worker
from runner.tuning.launch import TuningLaunch

SECONDS = 0.1
PLUGIN = f"""
import time

def bowl(X):
    end = time.perf_counter() + {SECONDS} * len(X) / 300
    while time.perf_counter() < end:
        pass
    return (X * X).sum(axis=1)
"""
RANGES = {
    "F": {"low": 0.1, "high": 1},
    "CR": {"low": 0, "high": 1},
    "population_size": {"low": 10, "high": 60},
}


@dataclass(frozen=True)
class TimedPool(Backend):
    marks: list[float] = field(default_factory=list)

    @contextlib.contextmanager
    def pool(self, *_: Any) -> Iterator[Any]:
        from runner.backends.ray.pool import RayPool

        self.marks.append(time.monotonic())
        with contextlib.closing(RayPool(self.workers, is_local=bool(self.workers))) as pool:
            yield pool
        self.marks.append(time.monotonic())


def tuning(functions: Any, budget: int, runs: int, folder: Path) -> TuningLaunch:
    grid = {"algorithms": {"name": "de", "tune": RANGES}, "functions": functions, "dimensions": [10, 30]}
    return TuningLaunch.of(grid | {"budget": budget, "tuning": {"runs": runs}}, folder / "results")


def measure(launch: TuningLaunch, backend: TimedPool, cores: int) -> list[str]:
    """From the first task until the last run is stored."""
    tables = launch.run(backend, 60, lambda: contextlib.nullcontext(lambda _: None), announce=False)
    assert set(tables.records["status"].to_pylist()) == {"ok"}
    work, seconds = tables.records["seconds"].to_numpy(), backend.marks[1] - backend.marks[0]
    return [f"{len(work):,}", f"{work.mean():.3f}", f"{seconds:.0f}", f"{work.sum() / cores / seconds:.1%}"]


def real(runs: int, folder: Path) -> list[str]:
    (folder / "slow.py").write_text(PLUGIN)
    function = {"name": f"{folder / 'slow.py'}:bowl", "bounds": [-1, 1], "vectorized": True}
    with local_ray(2):
        return measure(tuning(function, 300, runs, folder), TimedPool(workers=2), 2)


@contextlib.contextmanager
def cpu_clock() -> Iterator[None]:
    """Time passes only while this process computes or its main thread sleeps, so other load adds none."""
    sleep, slept = time.sleep, 0.0

    def skip(seconds: float) -> None:
        nonlocal slept
        if threading.current_thread() is threading.main_thread():
            slept += seconds
        else:
            sleep(seconds)

    with mock.patch.multiple(time, sleep=skip, monotonic=lambda: time.process_time() + slept):
        yield


def simulate(runs: int, folder: Path, costs: Costs, by_cpu_time: bool) -> list[str]:
    launch, rng = tuning("paper", 500_000, runs, folder), np.random.default_rng(0)
    real_run = replace(record(launch.cells[0], None), seconds=SECONDS)
    fill_in = worker._fill_in

    def made_up(outcome: Any, run: Any) -> None:
        fill_in(outcome, run)
        outcome.best_value = 1 + abs(json.loads(outcome.settings)["algorithm"]["params"].get("F", 0.9) - 0.5)
        outcome.best_value += 0.3 * rng.random()

    recordings = collections.defaultdict[str, Recording](lambda: real_run)
    clock = cpu_clock() if by_cpu_time else contextlib.nullcontext()
    with clock, simulated(64, costs, recordings), mock.patch.object(worker, "_fill_in", made_up):
        return measure(launch, TimedPool(address="given"), 64)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=["real", "simulated"])
    parser.add_argument("--runs", type=int, default=20_000)
    parser.add_argument("--cpu-clock", action="store_true", help="for a simulation on a busy machine")
    options = parser.parse_args()
    print_machine()
    cases: dict[str, Callable[[int, Path], list[str]]] = {"2 real": real} if "real" in options.kinds else {}
    if "simulated" in options.kinds:
        with local_ray(2):
            print(measured := measure_costs())
        for factor in (1, 2):  # A real driver uses about twice the CPU time; see benchmarks/cores.py.
            costs = Costs(*(factor * cost for cost in astuple(measured)))
            name = f"64 simulated, {factor}× Ray's costs"
            cases[name] = functools.partial(simulate, costs=costs, by_cpu_time=options.cpu_clock)
    print_header("Busy cores", ["cores", "runs", "seconds for a run", "seconds", "busy"])
    for name, case in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            print_row([name, *case(options.runs, Path(folder))])


if __name__ == "__main__":
    main()
