"""Elitist iterated racing, after López-Ibáñez et al., "The irace package", Oper. Res. Perspectives 3, 2016.

An instance is a problem with a seed. irace divides its budget among a few races. Here each race grows with
the runs made so far, and the budget only says where to stop. So a larger budget continues the same search.
And a model of all runs proposes most candidates, and chooses among those that a race cannot tell apart.
"""

import collections
import functools
import itertools
import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy import special, stats

from desp_simd.compiling import Floats
from runner.tuning.model import Model
from runner.tuning.ranges import Range, Values
from runner.tuning.sampling import Sampler

FIRST_TEST = 5
"""The number of instances before any candidate is dropped by a test."""
_LEVEL = 0.05
_RACE_SHARE, _STEP_SHARE = 1 / 3, 1 / 8
"""Of the runs made so far. A step's runs are done in parallel, so large steps keep a cluster busy."""
_TRIES = 20
"""Proposals for each place in a race. Some are invalid, and some were tried before."""
_SEEN_SHARE = 0.4
"""A guess at the part of a race's instances that a newcomer meets before it is dropped."""
_FAR_ENOUGH = 0.5
"""The part of the last whole race's instances that a race must reach to name the winner."""
_MOST_MODELLED = 150
"""Candidates, apart from a race's survivors. The model's cost grows with their cube."""


@dataclass(eq=False)
class Candidate:
    number: int
    values: Values
    first_race: int
    last_race: int = 0
    instances: set[int] = field(default_factory=set)
    """Those that it has been run on."""
    ended: set[int] = field(default_factory=set)
    """Those of them whose results the races may use by now."""


Step = list[tuple[Candidate, int]]
"""Runs to be done, each as a candidate and an instance."""


class Judge(Protocol):
    def identity(self, values: Values) -> str | None:
        """Return the same text for values that give the same runs, and None for invalid ones."""

    def problem(self, instance: int) -> int:
        """Return the same number for instances that differ only in their seeds."""

    def levels(self, runs: Step) -> Floats:
        """Return numbers that order runs on one problem, least for the best, and inf for a failed one."""


def first_candidates(parameters: int) -> int:
    return 6 + 3 * parameters


def friedman_survivors(ranks: Floats) -> np.ndarray:
    """Say for each column whether it may be as good as the best. A row has the ranks on one instance."""
    (n, k), sums, squares = ranks.shape, ranks.sum(axis=0), np.square(ranks).sum()
    spread = squares - n * k * (k + 1) ** 2 / 4
    if spread <= 0 or special.chdtrc(k - 1, (k - 1) * np.square(sums - sums.mean()).sum() / spread) >= _LEVEL:
        return np.ones(k, bool)
    freedom = (n - 1) * (k - 1)
    error = math.sqrt(max(2 * (n * squares - np.square(sums).sum()) / freedom, 0.0))
    return np.asarray(sums - sums.min() <= special.stdtrit(freedom, 1 - _LEVEL / 2) * error)


def _fails_least(levels: Floats) -> np.ndarray:
    """A failure drops a candidate, unless all have as many: the problem itself may be at fault."""
    failures = np.isinf(levels).sum(axis=0)
    return np.asarray(failures == failures.min())


def _unbeaten(levels: Floats) -> np.ndarray:
    stays = _fails_least(levels)
    stays[stays] = friedman_survivors(stats.rankdata(levels[:, stays], axis=1))
    return stays


class IteratedRacing:
    def __init__(
        self, ranges: dict[str, Range], start: Values, defaults: Values, judge: Judge, runs: int, seed: int
    ) -> None:
        """`start` is the first candidate, and `defaults` has the values of the parameters that it omits."""
        self._judge, self._runs, self._ranges = judge, runs, list(ranges.values())
        self._rng = np.random.default_rng([seed, 0])
        self.sampler = Sampler(ranges, defaults, np.random.default_rng([seed, 1]))
        self._first = Candidate(0, start, 1)
        self._known = {judge.identity(start): self._first}
        self._under_way: Step = []
        self.elites: list[Candidate] = []
        """The best survivors of the last race, the best first."""
        self.invalid: list[Values] = []
        self.spent = self.races = 0

    @property
    def candidates(self) -> list[Candidate]:
        return list(self._known.values())

    def steps(self) -> Iterator[Step]:
        """The next step may be asked for once all steps but the last have ended.

        So one step runs while the one before it is judged, even between races, and no worker waits. An empty
        step waits for all.
        """
        proposals, instances = self.sampler.first_proposals(), 0
        while True:
            self.races += 1
            size, known, before = self.spent * _RACE_SHARE, len(self._known), instances
            instances = max(math.ceil(math.sqrt(self.spent + size)), before + 1, 2 * FIRST_TEST)
            least = first_candidates(len(self._ranges)) // (2 if self.elites else 1)
            places = max(round(size / (_SEEN_SHARE * instances)), least)
            alive = list(dict.fromkeys([self._first, *self.elites, *self._newcomers(proposals, places)]))
            if len(self._known) == known:  # Every setting may have been tried, so look harder at the best.
                instances = max(instances, 2 * before)
            if len(alive) < 2:
                yield from self._ask([])
                self.elites = alive
                return
            alive, is_whole = yield from self._race(alive, instances)
            if not is_whole:
                break
            model = self._choose_elites(alive)
            proposals = self.sampler.proposals(model, [each.values for each in self.elites], len(self._known))
        yield from self._ask([])
        self._choose_elites(alive if self._may_decide(alive, before) else self.elites)

    def _ask(self, step: Step) -> Iterator[Step]:
        yield step
        for candidate, instance in self._under_way:
            candidate.ended.add(instance)
        self._under_way = step

    def _newcomers(self, proposals: Iterator[Values], places: int) -> list[Candidate]:
        """If too few proposals are new, candidates that were dropped get another chance."""
        new, old = list[Candidate](), list[Candidate]()
        for values in itertools.islice(proposals, _TRIES * places):
            if (identity := self._judge.identity(values)) is None:
                self.invalid.append(values)
            elif identity in self._known:
                old.append(self._known[identity])
            else:
                new.append(self._known.setdefault(identity, Candidate(len(self._known), values, self.races)))
            if len(new) == places:
                break
        return list(dict.fromkeys(new + old))[:places]

    def _race(
        self, alive: list[Candidate], instances: int
    ) -> Generator[Step, None, tuple[list[Candidate], bool]]:
        """Return the survivors, and False if the budget ended the race. Its last step is still under way."""
        # In a new order each time, so that the same few instances do not decide who is dropped early.
        order = self._rng.permutation(instances).tolist() if self.elites else list(range(instances))
        levels, asked, under_way = np.empty((0, len(alive))), 0, list[int]()
        while asked < instances:
            count = max(FIRST_TEST - asked, math.ceil(self.spent * _STEP_SHARE / len(alive)))
            # At most half of the instances, so that the others have ended when the race does.
            wanted = order[asked : asked + min(count, instances // 2)]
            step, afforded = self._afford(alive, wanted)
            yield from self._ask(step)
            if under_way:
                levels = np.vstack([levels, self._levels(alive, under_way)])
                # The defaults and the elites stay whatever the test says: most of their runs are paid for.
                is_elite = np.array([each in self.elites or each is self._first for each in alive])
                stays = _unbeaten(levels) | (is_elite & _fails_least(levels))
                alive, levels = list(itertools.compress(alive, stays)), levels[:, stays]
            asked, under_way = asked + len(afforded), afforded
            if len(afforded) < len(wanted):
                return alive, False
        return alive, True

    def _levels(self, candidates: list[Candidate], instances: Iterable[int] | None = None) -> Floats:
        """Return a row for each instance, by default for each on which all of their runs have ended."""
        if instances is None:
            instances = sorted(set.intersection(*(each.ended for each in candidates)))
        rows = [self._judge.levels([(each, instance) for each in candidates]) for instance in instances]
        return np.reshape(rows, (-1, len(candidates)))

    def _may_decide(self, alive: list[Candidate], instances_before: int) -> bool:
        """A race that was cut short counts if it got far enough, or if the test has beaten the best elite."""
        levels = self._levels(alive)
        if not self.elites or len(levels) >= max(instances_before * _FAR_ENOUGH, FIRST_TEST):
            return True
        unbeaten = itertools.compress(alive, _unbeaten(levels)) if len(levels) >= FIRST_TEST else self.elites
        return self.elites[0] not in unbeaten

    def _choose_elites(self, contenders: list[Candidate]) -> Model:
        """The test goes first. Among those that it cannot tell apart, the luckiest is seldom the best."""
        longest = sorted(self.candidates, key=lambda each: -len(each.ended))[:_MOST_MODELLED]
        modelled = list(dict.fromkeys([self._first, *contenders, *longest]))
        model, levels = self._model(modelled), self._levels(contenders)
        merits = model.merits[[modelled.index(each) for each in contenders]]
        # Those with the very same results keep their order, so that the defaults give way only to a gain.
        merits = np.array([merits[(own == levels.T).all(axis=1)].min() for own in levels.T])
        order = np.lexsort((merits, ~_unbeaten(levels), np.isinf(levels).sum(axis=0)))
        self.elites = [contenders[index] for index in order[: int(2 + math.log2(len(self._ranges)))]]
        return model

    def _model(self, candidates: list[Candidate]) -> Model:
        rows, runs = collections.defaultdict[int, list[int]](list), collections.defaultdict[int, Step](list)
        problem_of = functools.cache(self._judge.problem)
        for row, candidate in enumerate(candidates):
            for instance in sorted(candidate.ended):
                rows[problem := problem_of(instance)].append(row)
                runs[problem].append((candidate, instance))
        problems = ((rows[problem], self._judge.levels(runs[problem])) for problem in runs)
        return Model(self._ranges, self.sampler.positions([each.values for each in candidates]), problems)

    def _afford(self, alive: list[Candidate], instances: list[int]) -> tuple[Step, list[int]]:
        step: Step = []
        for position, instance in enumerate(instances):
            lacking = [candidate for candidate in alive if instance not in candidate.instances]
            if self.spent + len(lacking) > self._runs:
                return step, instances[:position]
            self.spent += len(lacking)
            for candidate in lacking:
                candidate.instances.add(instance)
                candidate.last_race = self.races
                step.append((candidate, instance))
        return step, instances
