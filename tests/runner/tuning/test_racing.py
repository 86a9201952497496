"""Iterated racing on made-up scores, and the ranges that it samples."""

import collections

import numpy as np
import pytest
from scipy import stats

from runner.tuning.model import Model
from runner.tuning.racing import IteratedRacing, friedman_survivors
from runner.tuning.ranges import Choices, Interval

RANGES = {"x": Interval(0.0, 1.0), "n": Interval(1, 1000, log=True, integer=True), "c": Choices(["a", "b"])}


class Bowl:
    """Best at x = 0.7, n = 30 and c = b. The instances differ in scale by powers of ten."""

    def __init__(self):
        self.ended = set()

    def identity(self, values):
        return None if values.get("x", 0) > 0.95 else repr(values)

    def score(self, candidate, instance):
        values = {"x": 0.1, "n": 500, "c": "a"} | candidate.values
        distance = abs(values["x"] - 0.7) + abs(np.log(values["n"] / 30)) / 7 + 0.2 * (values["c"] == "a")
        noise = np.random.default_rng([candidate.number, instance]).normal(0, 0.05)
        return np.inf if values["x"] < 0.05 else (distance + noise) * 10.0 ** (instance % 9)

    def problem(self, instance):
        return instance % 9

    def levels(self, runs):
        assert self.ended.issuperset(runs)
        return np.array([self.score(*run) for run in runs])


def raced(runs, ranges=RANGES, seed=0, score=None):
    racing, asked = IteratedRacing(ranges, {}, {}, bowl := Bowl(), runs, seed), []
    bowl.score = score or bowl.score
    for step in racing.steps():
        bowl.ended.update(asked)  # The newest step may still be running.
        asked += step
    return racing, [(repr(candidate.values), instance) for candidate, instance in asked]


def test_it_finds_the_best_setting_within_its_runs():
    racing, runs = raced(2000)
    best = racing.elites[0].values
    assert (abs(best["x"] - 0.7) < 0.06, 18 < best["n"] < 50, best["c"]) == (True, True, "b")
    assert 1900 < len(runs) == len(set(runs)) == racing.spent <= 2000
    assert racing.invalid
    assert racing.elites[0].instances <= racing.candidates[0].instances  # The defaults meet them all.


def test_more_runs_continue_the_same_search():
    longest = raced(700)[1]
    for runs in (80, 81, 233, 500):
        shorter = raced(runs)[1]
        assert (shorter, len(shorter) <= runs) == (longest[: len(shorter)], True)
    assert raced(80, seed=1)[1] != raced(80)[1]


def test_a_few_choices_are_raced_on_ever_more_instances():
    racing, runs = raced(300, {"c": RANGES["c"]})
    assert (racing.elites[0].values, len(racing.candidates), len(runs) > 290) == ({"c": "b"}, 3, True)


def test_no_step_waits_for_all_others_until_the_end():
    racing = IteratedRacing(RANGES, {}, {}, bowl := Bowl(), 600, 0)
    sizes = [bowl.ended.update(step) or len(step) for step in racing.steps()]
    assert (racing.races > 4, all(sizes[:-2]), sizes[-1]) == (True, True, 0)


def test_the_defaults_win_if_nothing_does_better():
    racing, _ = raced(300, score=lambda candidate, _: float(candidate.values.get("x", 0) > 0.6))
    assert racing.elites[0].values == {}


def test_an_optimum_at_the_edge_of_a_cliff_is_found_though_the_model_is_smooth():
    def score(candidate, _):
        return 1 if (x := candidate.values.get("x", 0)) > 0.4 else -x

    assert 0.39 < raced(600, {"x": RANGES["x"]}, score=score)[0].elites[0].values["x"] <= 0.4


def test_the_model_is_the_gaussian_process_over_all_runs():
    rng = np.random.default_rng(0)
    x, rows, problems = rng.random(7), rng.integers(7, size=60), rng.integers(3, size=60)
    levels, each = x[rows] + rng.random(60), [problems == problem for problem in range(3)]
    model = Model([RANGES["x"]], x[:, None], [(rows[own].tolist(), levels[own]) for own in each])

    scores = np.empty(60)
    for own in each:
        scores[own] = (2 * stats.rankdata(levels[own]) - 1 - own.sum()) / own.sum() * 3**0.5
    apart = 0.3 * (np.arange(7) == 0)
    r = 5**0.5 * np.hypot(4 * (x[:, None] - x), apart[:, None] - apart)
    smooth, same = (1 + r + r**2 / 3) * np.exp(-r), np.eye(7)
    merit, fit, pairs = 0.5 * smooth + 0.02 * same, 0.5 * smooth + 0.05 * same, np.ix_(rows, rows)
    covariance = merit[pairs] + (fit[pairs] + 4) * (problems[:, None] == problems) + 0.4 * np.eye(60)
    assert model.merits == pytest.approx(merit[:, rows] @ np.linalg.solve(covariance, scores), abs=1e-6)
    assert model.promising(np.linspace(0, 1, 50)[:, None], 10, rng).mean() < 0.3


def test_the_test_is_friedmans_with_conovers_difference():
    rng, dropped = np.random.default_rng(0), 0
    for _ in range(200):
        scores = rng.normal(np.linspace(0, 1.2, 5), 1, (8, 5)).round()
        ranks = stats.rankdata(scores, axis=1)
        # Conover's difference is the least significant difference of a two-way analysis of the ranks.
        mean_square = np.square(ranks - ranks.mean(axis=0)).sum() / (7 * 4)
        near = (
            ranks.mean(axis=0) - ranks.mean(axis=0).min() <= stats.t.isf(0.025, 28) * (mean_square / 4) ** 0.5
        )
        expected = near | (stats.friedmanchisquare(*scores.T).pvalue >= 0.05)
        assert friedman_survivors(ranks).tolist() == expected.tolist()
        dropped += not expected.all()
    assert 30 < dropped < 170
    assert friedman_survivors(np.full((5, 3), 2.0)).all()


def test_every_integer_gets_as_much_room():
    counts = collections.Counter(Interval(2, 5, integer=True).at(p) for p in (np.arange(400) + 0.5) / 400)
    assert counts == dict.fromkeys((2, 3, 4, 5), 100)


@pytest.mark.parametrize(
    "interval",
    [
        Interval(0.999, 1.0),
        Interval(-3e6, 1e7),
        Interval(1e-12, 1e3, log=True),
        Interval(2, 300, log=True, integer=True, per_dimension=True),
    ],
)
def test_values_are_short_and_within_the_range(interval):
    assert [interval.at(0.0), interval.at(1.0)] == interval.extremes
    for position in np.linspace(0.1, 0.9, 17).tolist():
        value = interval.at(position)
        assert (interval.at(interval.position(value)), len(str(value)) <= 10) == (value, True)
