import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_formulas import FORMULAS
from reference_values import reference_points

import functions

DIMENSIONS = [1, 2, 7, 8, 9, 10, 15, 16, 17, 37, 100]
each_function = pytest.mark.parametrize("name", FORMULAS)


def points(f, count, scale=1.0):
    return scale * np.random.default_rng(f.dimension).uniform(f.lower, f.upper, (count, f.dimension))


@pytest.mark.parametrize("name", [name for name in FORMULAS if name != "whitley"])
def test_values_of_other_implementations(name):
    pairs = reference_points(name)
    assert len(pairs) == 4
    for x, value in pairs:
        assert functions.get(name, len(x))(x) == pytest.approx(value, rel=1e-12, abs=0)


@each_function
@pytest.mark.parametrize("scale", [1.0, 0.1, 0.01])
def test_plain_formulas(name, scale):
    """Far out the largest term hides the others, so points near the centre are checked too."""
    for D in DIMENSIONS:
        f = functions.get(name, D)
        X = points(f, 10, scale)
        # Brackets such as 10 − 10 cos cancel, which costs any implementation some ulps of 10.
        np.testing.assert_allclose(f(X), [FORMULAS[name](x) for x in X], rtol=1e-12, atol=2e-14)


def test_whitley_by_hand():
    """The other form in circulation, with (1 − x_j)², has 904 and 8101 for the middle two."""
    wanted = sum(y * y / 4000 - math.cos(y) + 1 for y in (1, 901, 8104, 3604))
    assert functions.get("whitley", 2)([0, 3]) == pytest.approx(wanted, rel=1e-14)


@each_function
def test_a_row_does_not_depend_on_its_batch(name):
    f = functions.get(name, 13)
    X = points(f, 11)
    assert f(X).tolist() == [f(x) for x in X]


@each_function
def test_the_optimum_is_reached_and_nothing_near_is_lower(name):
    for D in DIMENSIONS:
        f = functions.get(name, D)
        assert f.optimum == (-418.9828872724338 * D if name == "schwefel_2_26" else 0)
        assert f(f.minimiser) == pytest.approx(f.optimum, rel=1e-15, abs=0)
        for scale in (1e-3, 1e-9, 1e-17):
            assert f(f.minimiser + points(f, 20, scale)).min() >= f.optimum * (1 + 1e-15)


@each_function
def test_nan_in_any_variable_gives_nan(name):
    assert np.isnan(functions.get(name, 11)(np.where(np.eye(11), np.nan, 0.0))).all()


def test_schwefel_2_26_constants():
    with mpmath.workprec(100):
        root = mpmath.findroot(lambda r: 2 * mpmath.sin(r) + r * mpmath.cos(r), 20.5)
        best, least = float(root**2), float(-(root**2) * mpmath.sin(root))
    f = functions.get("schwefel_2_26", 1)
    assert (f.minimiser[0], f.optimum) == pytest.approx((best, least), rel=3e-16, abs=0)


def test_schwefel_2_26_has_its_optimum_only_while_nothing_is_lower():
    f = functions.get("schwefel_2_26", 1, bounds=(-525, 666))
    assert f(np.linspace(-525, 666, 200_001)[:, None]).min() >= f.optimum
    assert max(f([-526]), f([667])) < f.optimum
    for bounds in (-526, 500), (-500, 667):
        assert functions.get("schwefel_2_26", 1, bounds=bounds).optimum is None


def test_schwefel_2_22_overflows_to_infinity():
    f = functions.get("schwefel_2_22", 1000)
    assert f(points(f, 5)).tolist() == [math.inf] * 5


@pytest.mark.parametrize(
    ("x", "value"),
    [
        ([64.0] * 2000 + [1 / 64] * 2000, 128_031.25 + 1),
        ([1 / 64] * 2000 + [64.0] * 2000, 128_031.25 + 1),
        ([64.0, 1 / 64] * 2000, 128_031.25 + 1),
        ([100.0] * 2000 + [0.0], 200_000),
        ([64.0] * 180 + [5e-324], 11_520 + 64),
    ],
)
def test_schwefel_2_22_survives_overflow_on_the_way(x, value):
    assert functions.get("schwefel_2_22", len(x))(x) == value


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(st.floats(-1e200, 1e200), min_size=1, max_size=20))
def test_schwefel_2_22_equals_exact_arithmetic(x):
    sizes = [abs(Fraction(value)) for value in x]
    exact = sum(sizes) + math.prod(sizes)
    wanted = float(exact) if exact < 2**1024 else math.inf
    assert functions.get("schwefel_2_22", len(x))(x) == pytest.approx(wanted, rel=1e-14, abs=0)


def test_step_rounds_halves_up():
    assert functions.get("step", 1)([[-1.5], [-0.5], [0.49], [0.5], [2.5]]).tolist() == [1, 0, 0, 1, 9]
