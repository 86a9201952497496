"""Checks of seeded samples against a distribution, at a level that no correct sampler fails by chance."""

from collections import Counter

from scipy import stats

LEVEL = 1e-6


def assert_equally_often(draws, outcomes):
    counts = Counter(draws)
    assert set(counts) == set(outcomes)
    assert stats.chisquare(list(counts.values())).pvalue > LEVEL


def assert_share(flags, probability):
    assert stats.binomtest(int(flags.sum()), flags.size, probability).pvalue > LEVEL


def assert_distributed(sample, cdf):
    assert stats.kstest(sample, cdf).pvalue > LEVEL


def assert_uniform(sample, low, high):
    assert low <= sample.min() and sample.max() <= high
    assert_distributed(sample, stats.uniform(low, high - low).cdf)
