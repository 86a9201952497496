"""Each function against mpmath over the ranges in use. `pytest -s` prints the measured errors."""

import functools
import math

import mpmath
import numba
import numpy as np
import pytest

from desp_simd import elementary
from desp_simd.compiling import inline
from desp_simd.lanes import WIDTH, load, store

SAMPLES = 2000
TINY, HUGE = np.finfo(float).tiny, np.finfo(float).max


@functools.cache
def on_arrays(function):
    @numba.njit
    def apply(x, out):
        for i in range(0, len(x), WIDTH):
            store(out, i, function(load(x, i)))

    def call(values):
        out = np.empty(len(values))
        apply(np.array(values, dtype=float), out)
        return out

    return call


@inline
def sin_of_ten_times(x):
    return elementary.sin_pi_of_product(x, 10 / math.pi)


@inline
def versine(x):
    return elementary.add_versine_two_pi(0.0, x)


def even(low, high):
    return np.random.default_rng(0).uniform(low, high, SAMPLES)


def spread(low, high):
    """Even in the logarithm, with both signs."""
    return np.exp(even(math.log(low), math.log(high))) * np.resize([1, -1], SAMPLES)


def errors(function, exact, x):
    """The absolute errors, and the exact values."""
    with mpmath.workprec(160):
        wanted = [exact(mpmath.mpf(float(point))) for point in x]
        missed = [abs(float(got) - want) for got, want in zip(on_arrays(function)(x), wanted, strict=True)]
    return missed, wanted


def log_of_size(x):
    return mpmath.log(abs(x))


WAVES = [
    (elementary.sin_pi_squared, lambda x: mpmath.sinpi(x) ** 2, 1e15, 7e-16),
    (elementary.cos_two_pi, lambda x: mpmath.cospi(2 * x), 1e15, 1.4e-15),
    (elementary.cos, mpmath.cos, 1e12, 1.4e-15),
    (versine, lambda x: 1 - mpmath.cospi(2 * x), 1e15, 1.4e-15),
    (elementary.sin, mpmath.sin, 1e12, 7e-16),
    (sin_of_ten_times, lambda x: mpmath.sinpi(x * (10 / math.pi)), 750, 4e-16),
]


@pytest.mark.parametrize(("function", "exact", "reach", "limit"), WAVES, ids=[w[0].__name__ for w in WAVES])
def test_absolute_error_of_waves(function, exact, reach, limit):
    missed, _ = errors(function, exact, np.concatenate([even(-25, 25), spread(1e-9, reach)]))
    print(f"{function.__name__}: {float(max(missed)):.2g}")
    assert max(missed) <= limit


GROWTH = [
    (elementary.exp, mpmath.exp, [even(-745, 709.7), even(-20, 1), spread(1e-20, 1)], 1.05),
    (elementary.exp_of_moderate, mpmath.exp, [even(-708, 708), even(-1, 30)], 1.05),
    (elementary.exp_of_small, mpmath.exp, [even(-0.1, 0.1), spread(1e-20, 0.1)], 1),
    (elementary.log, log_of_size, [spread(5e-324, 1e308), even(0.5, 2), 1 + spread(1e-15, 0.1)], 2),
    (elementary.log_of_normal, log_of_size, [spread(TINY, 1e308), even(0.5, 2), 1 + spread(1e-15, 0.1)], 2),
]


@pytest.mark.parametrize(("function", "exact", "x", "limit"), GROWTH, ids=[g[0].__name__ for g in GROWTH])
def test_error_in_last_places(function, exact, x, limit):
    missed, wanted = errors(function, exact, np.concatenate(x))
    worst = max(miss / math.ulp(float(want)) for miss, want in zip(missed, wanted, strict=True))
    print(f"{function.__name__}: {float(worst):.2f} ulp")
    assert worst <= limit


@pytest.mark.parametrize(
    ("function", "x", "value"),
    [
        (elementary.cos, [0.0, -0.0, 1e-300], 1.0),
        (versine, [0.0, 1.0, -7.0, 1e300], 0.0),
        (elementary.cos_two_pi, [0.0, 1.0, -7.0, 2.0**52, 1e300], 1.0),
        (elementary.sin_pi_squared, [0.0, 1.0, -3.0, 1e300], 0.0),
        (elementary.sin, [0.0], 0.0),
        (sin_of_ten_times, [0.0], 0.0),
        (elementary.exp, [0.0, -0.0], 1.0),
        (elementary.exp, [-746.0, -1e300, -math.inf], 0.0),
        (elementary.exp, [710.0, 1e300, math.inf], math.inf),
        (elementary.exp_of_moderate, [0.0], 1.0),
        (elementary.exp_of_small, [0.0], 1.0),
        (elementary.log, [1.0, -1.0], 0.0),
        (elementary.log_of_normal, [1.0, -1.0], 0.0),
    ],
)
def test_exact_values(function, x, value):
    assert on_arrays(function)(x).tolist() == [value] * len(x)


@pytest.mark.parametrize("function", [elementary.cos, elementary.cos_two_pi, elementary.sin, elementary.exp])
def test_nan_stays_nan(function):
    assert np.isnan(on_arrays(function)([math.nan])).all()


@pytest.mark.parametrize("function", [elementary.cos, elementary.cos_two_pi, elementary.sin])
def test_waves_stay_bounded_where_accuracy_ends(function):
    assert np.abs(on_arrays(function)(spread(1e12, 1e300))).max() <= 1 + 1.4e-15


def test_log_of_normal_is_finite_everywhere():
    x = [0.0, -0.0, 5e-324, HUGE, math.inf, math.nan]
    assert np.isfinite(on_arrays(elementary.log_of_normal)(x)).all()


def test_scale_undoes_split():
    @inline
    def there_and_back(x):
        mantissa, exponent = elementary.split(x)
        return elementary.scale(mantissa, exponent)

    x = np.concatenate([spread(5e-324, 1e308), [5e-324, TINY, 1.0, HUGE]])
    np.testing.assert_array_equal(on_arrays(there_and_back)(x), np.abs(x))
