"""Ablation: how much each tuned parameter adds, after Fawcett & Hoos, Journal of Heuristics 22, 2016."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from desp_simd.compiling import Floats
from runner.tuning.racing import Candidate, Judge, Step
from runner.tuning.ranges import Values


class Ablation:
    def __init__(self, judge: Judge, known: list[Candidate], start: Values, best: Values, count: int) -> None:
        """`count` is the number of instances, none of which the races have seen."""
        self._judge, self._start, self._best = judge, start, best
        self.instances = [~number for number in range(count)]
        self._known = {judge.identity(candidate.values): candidate for candidate in known}
        self._compared: list[Candidate] = []
        self._path: list[tuple[str | None, Candidate]] = []
        self._taken_back: dict[str, Candidate | None] = {}

    def _candidate(self, changed: set[str]) -> Candidate | None:
        """The defaults, with the winner's values of these parameters. None if that is invalid."""
        values = self._start | {name: value for name, value in self._best.items() if name in changed}
        if (identity := self._judge.identity(values)) is None:
            return None
        return self._known.setdefault(identity, Candidate(len(self._known), values, 0))

    def _step(self, candidates: list[Candidate | None]) -> Step:
        new = [each for each in dict.fromkeys(candidates) if each and each not in self._compared]
        self._compared += new
        return [(candidate, instance) for candidate in new for instance in self.instances]

    def _levels(self, candidates: list[Candidate]) -> Floats:
        return np.array([self._judge.levels([(each, i) for each in candidates]) for i in self.instances])

    def _ranks(self, candidates: list[Candidate]) -> Floats:
        return np.asarray(stats.rankdata(self._levels(candidates), axis=1))

    def steps(self) -> Iterator[Step]:
        """As in a race, an empty step waits for all the steps before it."""
        defaults, winner = self._candidate(set()), self._candidate({*self._best})
        assert defaults
        names = [name for name in self._best if self._candidate({*self._best} - {name}) is not winner]
        self._taken_back = {name: self._candidate({*names} - {name}) for name in names}
        yield self._step([defaults, winner, *self._taken_back.values()])
        self._path, changed = [(None, defaults)], set[str]()
        while left := [name for name in names if name not in changed]:
            options = {(name,): option for name in left if (option := self._candidate(changed | {name}))}
            assert winner
            # If no single change is valid, the rest must be made together.
            moves: list[tuple[tuple[str, ...], Candidate]] = [*options.items()] or [(tuple(left), winner)]
            yield self._step([option for _, option in moves])
            yield []
            move, option = moves[int(self._ranks([option for _, option in moves]).sum(axis=0).argmin())]
            changed.update(move)
            self._path.append((", ".join(move), option))

    def summary(self) -> dict[str, Any]:
        """Mean ranks are among the settings that are shown, and their errors are of paired differences."""
        taken_back = [candidate for candidate in self._taken_back.values() if candidate]
        shown = list(dict.fromkeys([*(candidate for _, candidate in self._path), *taken_back]))
        ranks = dict(zip(shown, self._ranks(shown).T, strict=True))

        def row(name: str | None, candidate: Candidate | None, before: Candidate) -> dict[str, Any]:
            if candidate is None:
                return {"parameter": name, "mean_rank": None, "gain": None, "standard_error": None}
            gains = ranks[before] - ranks[candidate]
            numbers = {"mean_rank": ranks[candidate].mean(), "gain": gains.mean()}
            numbers["standard_error"] = gains.std(ddof=1) / len(gains) ** 0.5
            return {"parameter": name} | {key: float(number) for key, number in numbers.items()}

        befores, winner = [self._path[0][1], *(each for _, each in self._path)], self._path[-1][1]
        return {
            "instances": len(self.instances),
            "settings": len(shown),
            "failures": int(np.isinf(self._levels(shown)).sum()),
            "path": [row(*step, before) for step, before in zip(self._path, befores, strict=False)],
            "taken_back": [row(name, candidate, winner) for name, candidate in self._taken_back.items()],
        }
