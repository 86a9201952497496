"""The steps of a whole tuning: the races, then the test, then the ablation.

Each step follows from the grid and the outcomes before it. So nothing is saved but the runs: a launch replays
the steps over the stored runs until it meets one that is missing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from runner.common.protocols import PROTOCOLS
from runner.common.run_ids import run_id
from runner.grid.model import Cell, Grid
from runner.tuning.ablation import Ablation
from runner.tuning.algorithm import on_problem
from runner.tuning.judge import Run, RunJudge
from runner.tuning.racing import Candidate, IteratedRacing, Step
from runner.tuning.ranges import Values
from runner.tuning.reader import TuningGrid

_ABLATION_INSTANCES = 60


@dataclass(frozen=True)
class AblationRequest:
    seeds: int | None = None
    """For each training problem."""
    winner: Values | None = None
    """If given, the ablation is wanted only while this is still the winner."""


class Search:
    def __init__(self, grid: TuningGrid, ablation: AblationRequest | None) -> None:
        self.grid, self.judge = grid, RunJudge(grid)
        defaults = grid.default_values()
        self.racing = IteratedRacing(grid.ranges, grid.start, defaults, self.judge, grid.runs, grid.seed)
        self.ablation: Ablation | None = None
        self.test_pairs: list[tuple[Run, Run]] = []
        """The winner's run and the defaults' run, for each test problem and seed."""
        self._test: dict[str, Run] = {}
        self.phase = "racing"
        self._asked: dict[Cell, dict[int, None]] = {}
        self._asked_ids: set[str] = set()
        self.cause_of_failure: str | None = None
        """It is set if no run of the first step has finished. The fault is then hardly the parameters'."""
        self._steps, self._made = self._all_steps(ablation), 0
        self._earlier: dict[str, Run] = {}
        self._latest: dict[str, Run] = {}
        """The last two steps, by run id."""

    @property
    def winner(self) -> Candidate:
        return (self.racing.elites or self.racing.candidates)[0]

    @property
    def asked(self) -> int:
        """Two settings share a run where they are equal, as `10*D` and 30 are at D = 3."""
        return len(self._asked_ids)

    @property
    def to_come(self) -> int:
        """At most so many runs will follow the present step, apart from an ablation's."""
        if self.phase != "racing":
            return 0
        test, left = self.grid.test, self.grid.runs - self.racing.spent
        return left + (
            sum(len(test.seeds[c]) for c in [*test.seeds, *self.grid.test_problems]) if test else 0
        )

    def take_step(self) -> bool:
        """Return False if there is none left, or if the last step but one still lacks a run."""
        outcomes = self.judge.outcomes
        if not self._earlier.keys() <= outcomes.keys():
            return False
        if self._made == 2 and all(outcomes[each].status != "ok" for each in self._earlier):
            self.cause_of_failure = outcomes[next(iter(self._earlier))].message or ""
            # Forgotten, with those of the step under way, so that the next launch tries them all again.
            for each in (self._earlier | self._latest).keys() & outcomes.keys():
                if outcomes[each].status != "ok":
                    del outcomes[each]
            return False
        if (step := next(self._steps, None)) is None:
            self.phase = "finished"
            return False
        self._earlier, self._latest = self._latest, {run_id(c.key, seed): (c, seed) for c, seed in step}
        self._made += 1
        self._asked_ids.update(self._latest)
        for cell, seed in step:
            self._asked.setdefault(cell, {})[seed] = None
        return True

    def waiting(self) -> dict[str, Run]:
        """Return the runs that were asked for and have not ended, by their ids.

        The test's failed runs are among them, as in any launch, since no decision has built on those.
        """
        return self.test_runs_that("failed") | {
            key: run for key, run in (self._earlier | self._latest).items() if key not in self.judge.outcomes
        }

    def test_runs_that(self, status: str) -> dict[str, Run]:
        outcomes = self.judge.outcomes
        return {
            key: run for key, run in self._test.items() if key in outcomes and outcomes[key].status == status
        }

    def so_far(self) -> Grid:
        """Return all the runs that were asked for, as a grid."""
        shared: dict[tuple[int, ...], tuple[int, ...]] = {}
        seeds = {cell: shared.setdefault(own := tuple(sorted(s)), own) for cell, s in self._asked.items()}
        protocol = self.grid.test.protocol if self.grid.has_test_protocol and self.grid.test else None
        return replace(self.grid.training, seeds=seeds, protocol=protocol)

    def _all_steps(self, request: AblationRequest | None) -> Iterator[list[Run]]:
        yield from map(self._runs, self.racing.steps())
        if self.grid.test:
            self.phase = "testing"
            yield from (self._test_runs(self.grid.test), [])
        if request and request.winner in (None, self.winner.values):
            self.phase, problems = "ablating", len(self.grid.problems)
            count = problems * (request.seeds or math.ceil(_ABLATION_INSTANCES / problems))
            values = self.grid.start, self.winner.values
            self.ablation = Ablation(self.judge, self.racing.candidates, *values, count)
            yield from map(self._runs, self.ablation.steps())
            yield []

    def _runs(self, step: Step) -> list[Run]:
        return [self.judge.run(candidate, instance) for candidate, instance in step]

    def _test_runs(self, test: Grid) -> list[Run]:
        choices, protocol = self.judge.choices(self.winner.values), PROTOCOLS.get(test.protocol or "")
        for problem in self.grid.test_problems if self.winner.number else []:
            tuned = on_problem(choices, problem, self.grid.algorithm.winner_label, protocol)
            self.test_pairs += [((tuned, seed), (problem, seed)) for seed in test.seeds[problem]]
        others = [(cell, seed) for cell, seeds in test.seeds.items() for seed in seeds]
        runs = [*(tuned for tuned, _ in self.test_pairs), *others]
        self._test = {run_id(cell.key, seed): (cell, seed) for cell, seed in runs}
        return runs
