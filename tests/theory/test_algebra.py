"""Operands are τ(y), and two results agree if their τ⁻¹ differ by a few roundings of the terms."""

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamtl.common import StreamtlError
from streamtl.theory import add, multiply, subtract, tau, tau_inverse

EPS = np.finfo(float).eps
ZERO = np.log(2)
MAGNITUDES = np.r_[np.logspace(-300, 300, 121), np.linspace(0.1, 40, 100)]

# τ underflows below y = −708, so a law holds only while every step stays above that.
moderate = st.floats(-30, 30).map(tau)
vectors = moderate | st.floats(1, 1e290)
scalars = st.floats(-4, 4)
gains = st.floats(0, 1e6)
scalings = st.tuples(scalars, scalars, moderate, moderate) | st.tuples(
    gains, gains, *[st.floats(1, 1e290)] * 2
)


def assert_same(left, right, *operands, gain=1):
    size = sum(1 + abs(tau_inverse(x)) for x in operands)
    assert abs(tau_inverse(left) - tau_inverse(right)) <= 8 * EPS * gain * size


def test_tau_is_accurate_at_every_magnitude():
    y = np.r_[MAGNITUDES, -MAGNITUDES[MAGNITUDES < 690], -690]
    with mpmath.workdps(50):
        exact = [float(max(v, 0) + mpmath.log1p(mpmath.exp(-min(abs(v), 1e4)))) for v in y]
    np.testing.assert_allclose(tau(y), exact, rtol=2 * EPS)


def test_tau_inverse_is_accurate_at_every_magnitude():
    with mpmath.workdps(50):
        exact = [float(mpmath.log(mpmath.expm1(x))) if x < 1e4 else x for x in MAGNITUDES]
    # τ⁻¹ crosses 0 at log 2, where only an absolute error can be small.
    np.testing.assert_allclose(tau_inverse(MAGNITUDES), exact, rtol=2 * EPS, atol=2 * EPS)


def test_operations_are_accurate_at_both_ends():
    assert add(1e300, 2e300) == pytest.approx(3e300, rel=1e-15)
    assert subtract(3e300, 2e300) == pytest.approx(1e300, rel=1e-15)
    np.testing.assert_allclose(add(1e-150, 1e-150), 1e-300, rtol=1e-12)
    np.testing.assert_allclose(subtract(1e-300, 1e-100), 1e-200, rtol=1e-12)
    np.testing.assert_allclose(multiply(0.5, 1e-300), 1e-150, rtol=1e-12)


def test_numba_compiles_tau_and_its_inverse():
    assert numba.njit(tau)(numba.njit(tau_inverse)(0.25)) == pytest.approx(0.25)


@given(vectors, vectors)
def test_addition_commutes(x, y):
    assert add(x, y) == add(y, x)


@given(vectors, vectors, vectors)
def test_addition_associates(x, y, z):
    assert_same(add(add(x, y), z), add(x, add(y, z)), x, y, z)


@given(vectors | st.floats(1e-300, 1e-10))
def test_log_two_is_the_zero_and_one_is_the_unit(x):
    assert_same(add(x, ZERO), x, x)
    assert_same(multiply(1, x), x, x)
    assert multiply(0, x) == ZERO


@given(st.floats(-690, 690).map(tau))
def test_every_value_has_an_inverse(x):
    assert_same(add(x, multiply(-1, x)), ZERO, x)


@given(vectors, moderate)
def test_subtraction_undoes_addition(x, y):
    assert_same(subtract(add(x, y), y), x, x, y)


@given(scalings)
def test_multiplication_associates_and_distributes(operands):
    a, b, x, y = operands
    gain = (1 + abs(a)) * (1 + abs(b))
    assert_same(multiply(a, multiply(b, x)), multiply(a * b, x), x, gain=gain)
    assert_same(multiply(a + b, x), add(multiply(a, x), multiply(b, x)), x, gain=gain)
    assert_same(multiply(a, add(x, y)), add(multiply(a, x), multiply(a, y)), x, y, gain=gain)


def test_a_result_that_underflows_is_still_an_operand():
    assert add(subtract(1, 1e300), 1) > 0


@pytest.mark.parametrize("bad", [0, -1, np.inf])
def test_operands_off_the_half_line_are_refused(bad):
    with pytest.raises(StreamtlError, match="above 0"):
        add(1, bad)
