"""Turns candidates and instances into runs, and orders their outcomes as a report would."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from desp_simd.compiling import Floats
from runner.analysis.data.samples import THRESHOLD, ProblemSamples, Sample
from runner.common.run_ids import canonical, run_id
from runner.errors import GridError
from runner.grid.model import AlgorithmChoice, Cell
from runner.tuning.algorithm import on_problem
from runner.tuning.racing import Candidate, Step
from runner.tuning.ranges import Values
from runner.tuning.reader import TuningGrid

Run = tuple[Cell, int]

_SEED_BLOCK = 10**6
_FIRST_SEED = 10**12
"""An ordinary grid counts its seeds from 0, and could never reach this."""
_ABLATION_SEEDS = _SEED_BLOCK // 2


class Outcome(NamedTuple):
    status: str
    best_value: float | None
    violation: float | None
    evaluations: int | None
    seconds: float
    message: str | None


def levels(problem: Cell, outcomes: Iterable[Outcome]) -> Floats:
    """Return 0 for the best outcome, 1 for the next and so on, and inf for a run that did not finish."""
    function, outcomes = problem.function, list(outcomes)
    is_ok, found = np.array([each.status == "ok" for each in outcomes]), np.full(len(outcomes), math.inf)
    if is_ok.any():
        values, violations = np.array(
            [(o.best_value, o.violation or 0) for o in outcomes if o.status == "ok"]
        ).T
        optimum, maximize = function.optimum, function.terms.maximize
        if optimum is not None:
            values = optimum - values if maximize else values - optimum
        samples = ProblemSamples("", 0, None, optimum is not None, abs(optimum or 0), {}, maximize=maximize)
        sample = Sample(np.empty(0), values, violations, np.empty(0))
        found[is_ok] = samples.run_levels([sample], max(THRESHOLD, problem.target or 0))
    return found


class RunJudge:
    """Instances from 0 up are the races', and those from -1 down are the ablation's."""

    def __init__(self, grid: TuningGrid) -> None:
        self._grid = grid
        self._problems, self._dimensions = grid.problems, grid.dimensions
        self.outcomes: dict[str, Outcome] = {}
        self._choices: dict[str, dict[int, AlgorithmChoice]] = {}
        self._cells: dict[tuple[Candidate, int], Cell] = {}
        self._judged: dict[tuple[Candidate, int], Outcome] = {}
        self._orders: dict[int, list[int]] = {}
        self._test_labels = {cell.algorithm.label for cell in grid.test.seeds} if grid.test else set()

    def choices(self, values: Values) -> dict[int, AlgorithmChoice]:
        if (key := repr(values)) not in self._choices:
            self._choices[key] = self._grid.algorithm.choices(values, self._dimensions)
        return self._choices[key]

    def identity(self, values: Values) -> str | None:
        try:
            choices = self.choices(values)
            if not next(iter(choices.values())).counts_generations:  # A library has limits of its own.
                for problem in self._problems + self._grid.test_problems:
                    on_problem(choices, problem, None)
        except GridError:
            return None
        return canonical([choice.identity for choice in choices.values()])

    def label(self, values: Values) -> str:
        if values == self._grid.start:
            return self._grid.algorithm.defaults_label
        label = next(iter(self.choices(values).values())).label
        # The report tells the test's runs from the races' by their labels.
        return f"{label[:-1]}, raced)" if label in self._test_labels else label

    def _place(self, instance: int) -> tuple[int, int]:
        """Return its problem and its seed. Each round has every problem once, in an order of its own."""
        count, seed = len(self._problems), self._grid.seed
        round_, position = divmod(instance if instance >= 0 else _ABLATION_SEEDS * count + ~instance, count)
        if round_ not in self._orders:
            self._orders[round_] = np.random.default_rng([seed, 2, round_]).permutation(count).tolist()
        return self._orders[round_][position], _FIRST_SEED + seed * _SEED_BLOCK + round_

    def run(self, candidate: Candidate, instance: int) -> Run:
        problem, seed = self._place(instance)
        if (candidate, problem) not in self._cells:
            values = candidate.values
            cell = on_problem(self.choices(values), self._problems[problem], self.label(values))
            self._cells[candidate, problem] = cell
        return self._cells[candidate, problem], seed

    def finished(self, runs: Iterable[Run]) -> list[Outcome]:
        return [self.outcomes[run_id(cell.key, seed)] for cell, seed in runs]

    def problem(self, instance: int) -> int:
        return self._place(instance)[0]

    def levels(self, runs: Step) -> Floats:
        for run in runs:
            if run not in self._judged:
                (self._judged[run],) = self.finished([self.run(*run)])
        return levels(self._problems[self.problem(runs[0][1])], [self._judged[run] for run in runs])
