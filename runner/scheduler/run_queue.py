"""The queue of remaining runs, with their estimated costs and their order."""

import collections
import math
import time
from dataclasses import dataclass, field

from runner.grid.model import Cell, FunctionChoice

_USER_CODE_NANOSECONDS = 5000.0
_RUN_SECONDS = 1e-4
_SHORTEST_BATCH, _LONGEST_BATCH = 0.05, 2.0
_HANDLING_SECONDS = 2.5e-3
"""What a batch costs the driver. In a large pool, none should be over before the others are handed out."""


def _guess_seconds(cell: Cell) -> float:
    """Rough: the first finished run replaces it."""
    population, D = cell.algorithm.population or 30, cell.function.dimension
    per_generation = cell.algorithm.evaluations_per_generation or population
    evaluations = min(cell.budget or math.inf, ((cell.generations or math.inf) + 1) * per_generation)
    nanoseconds = (cell.function.nanoseconds or _USER_CODE_NANOSECONDS) + 1.5 * D + 3500 / population
    return _RUN_SECONDS + min(evaluations * nanoseconds * 1e-9, cell.time_limit or math.inf)


@dataclass(eq=False)
class ConfigurationRuns:
    """The runs of one cell."""

    cell: Cell
    waiting: collections.deque[int] = field(default_factory=collections.deque)
    """Seeds."""
    guess: float = field(init=False)
    timed: int = 0
    seconds: float = 0.0
    succeeded: bool = False
    failed: bool = False
    step: int = 0
    """Of a tuning. Earlier steps go first."""

    def __post_init__(self) -> None:
        self.guess = _guess_seconds(self.cell)

    @property
    def unknown(self) -> bool:
        """Users' code can take any time."""
        return not self.timed and bool(self.cell.plugins)


class RunQueue:
    def __init__(self, groups: list[ConfigurationRuns], timeout: float | None) -> None:
        self._groups = {group.cell: group for group in groups}
        self._longest = timeout or math.inf
        self._ratios: dict[str | None, float] = {}
        self._queue: list[ConfigurationRuns] = []
        self._queued: set[ConfigurationRuns] = set()
        self._next_review = 0.0
        self._step, self._step_share, self._latest = 0, math.inf, list(self._groups)
        self.seconds = 0.0
        """Of all waiting runs on one core."""
        self.done_before = sum(group.timed for group in groups)
        """How many runs had ended `ok` before this launch."""
        self.review()

    def __len__(self) -> int:
        return sum(len(group.waiting) for group in self._queue)

    def __bool__(self) -> bool:
        return bool(self._queue)

    @property
    def waiting(self) -> list[ConfigurationRuns]:
        return self._queue

    @property
    def functions(self) -> list[FunctionChoice]:
        """Those of the waiting runs."""
        return list({group.cell.function.key: group.cell.function for group in self._queue}.values())

    def group(self, cell: Cell) -> ConfigurationRuns:
        return self._groups[cell]

    def cost(self, cell: Cell) -> float:
        group = self._groups[cell]
        if group.timed:
            return group.seconds / group.timed + _RUN_SECONDS
        ratio = self._ratios.get(cell.function.label, self._ratios.get(None, 1.0))
        return min(group.guess * ratio, self._longest)

    def review(self) -> None:
        """Correct the guesses by what was measured, and put the longest runs first. Cheap to call often."""
        began = time.monotonic()
        if began < self._next_review:
            return
        measured, guessed = (collections.defaultdict[str | None, float](float) for _ in range(2))
        for cell, group in self._groups.items():
            if group.timed and group.succeeded and isinstance(cell.algorithm.source, str):
                for key in (cell.function.label,) if cell.plugins else (cell.function.label, None):
                    measured[key] += self.cost(cell)
                    guessed[key] += group.guess
        self._ratios = {key: measured[key] / guessed[key] for key in measured}
        self._queued = {group for group in self._groups.values() if group.waiting}
        waiting = [group for group in self._groups.values() if group.waiting]
        self._queue = sorted(waiting, key=lambda group: (-group.step, group.unknown, self.cost(group.cell)))
        self.seconds = sum(len(group.waiting) * self.cost(group.cell) for group in waiting)
        self._next_review = began + 50 * (time.monotonic() - began)

    def add_step(self, groups: list[ConfigurationRuns], workers: int) -> None:
        """Add the runs of a tuning's next step. Only runs of the step before may still be unfinished."""
        self._groups = {cell: self._groups[cell] for cell in self._latest}
        self._step, self._latest = self._step + 1, [group.cell for group in groups]
        for new in groups:
            group = self._groups.setdefault(new.cell, new)
            if group is new or not group.waiting:
                group.step = self._step
            if group is not new:
                group.waiting += new.waiting
        self._next_review = 0.0
        self.review()
        # Later steps wait for this one, so even a small one is shared among all workers. A share is rounded
        # up to whole runs, since 50 batches of two end as soon as 100 of one, and cost the driver half.
        runs = max(len(self), 1)
        share = math.ceil(runs / max(workers, 1)) + 0.5  # The half is for runs a little above the mean.
        self._step_share = max(share * self.seconds / runs, _SHORTEST_BATCH)

    def take(self, window: int) -> list[tuple[Cell, int]]:
        """The next batch. Batches shrink toward the end, so that all workers finish together."""
        shortest = max(_SHORTEST_BATCH, window * _HANDLING_SECONDS)
        room = max(min(self.seconds / (2 * window), max(_LONGEST_BATCH, 4 * shortest)), shortest)
        room = min(room, self._step_share)
        runs: list[tuple[Cell, int]] = []
        while self._queue:
            end = 0 if self._cheapest_go_first(shortest) else -1
            group = self._queue[end]
            cost = self.cost(group.cell)
            fitting = 0 if group.unknown else int(room / cost)
            if runs and not fitting:
                break
            for _ in range(min(max(fitting, 1), len(group.waiting))):
                runs.append((group.cell, group.waiting.popleft()))
                room, self.seconds = room - cost, max(self.seconds - cost, 0.0)
            if not group.waiting:
                self._queued.remove(self._queue.pop(end))
            if not fitting:
                break
        return runs

    def _cheapest_go_first(self, shortest: float) -> bool:
        """In a large pool, once no run outlasts a batch. At the end, their many results would queue up."""
        dearest = self._queue[-1]
        return shortest > _LONGEST_BATCH and not dearest.unknown and self.cost(dearest.cell) < shortest

    def put_back(self, runs: list[tuple[Cell, int]]) -> None:
        for cell, seed in reversed(runs):
            group = self._groups[cell]
            group.waiting.appendleft(seed)
            self.seconds += self.cost(cell)
            if group not in self._queued:
                self._queued.add(group)
                self._queue.append(group)
