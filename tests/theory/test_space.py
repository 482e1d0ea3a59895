import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamtl.common import StreamtlError
from streamtl.theory import ARMA, Element, add, estimate_tpdf, multiply

# Eighths add and multiply without rounding, so most laws can be checked exactly.
scalars = st.integers(-24, 24).map(lambda n: n / 8)
elements = st.lists(scalars, max_size=6).map(Element)
noises = st.lists(st.floats(0.1, 10), min_size=6, max_size=6)
ZERO = Element([])


@given(elements, elements, elements, scalars, scalars)
def test_elements_form_a_vector_space(x, y, z, a, b):
    assert x + y == y + x
    assert (x + y) + z == x + (y + z)
    assert x + ZERO == 1 * x == x
    assert x - x == ZERO
    assert a * (b * x) == (a * b) * x
    assert a * (x + y) == a * x + a * y
    assert (a + b) * x == a * x + b * x


@given(elements, elements, elements, scalars)
def test_the_inner_product_is_symmetric_linear_and_positive(x, y, z, a):
    assert x.inner(y) == y.inner(x)
    assert (a * x + y).inner(z) == a * x.inner(z) + y.inner(z)
    assert x.inner(x) == pytest.approx(x.norm() ** 2)
    assert (x.inner(x) > 0) == (x != ZERO)


@given(elements, elements)
def test_cauchy_schwarz(x, y):
    assert x.inner(y) ** 2 <= x.inner(x) * y.inner(y)


@given(elements, elements, scalars, noises)
def test_arithmetic_on_coefficients_is_transformed_arithmetic_on_values(x, y, a, z):
    """The map to ℓ¹ is linear."""
    expected = add(multiply(a, x.evaluate(z)), y.evaluate(z))
    np.testing.assert_allclose((a * x + y).evaluate(z), expected, rtol=1e-11)


@given(elements, elements)
def test_different_coefficients_give_different_variables(x, y):
    """The map to ℓ¹ is one to one."""
    z = np.log(2) + np.eye(6)
    assert np.allclose(x.evaluate(z), y.evaluate(z)) == (x == y)


@given(elements, st.lists(elements, max_size=4), scalars)
def test_the_projection_is_nearest_and_leaves_an_orthogonal_error(x, others, a):
    error = x - x.project(others)
    for other in others:
        assert error.inner(other) == pytest.approx(0, abs=1e-8)
        assert error.norm() <= (error + a * other).norm() + 1e-8


@given(elements)
def test_x_shares_its_tpdf_with_x_star_whose_inner_product_it_is(x):
    star = x.positive_part()
    assert (star.psi >= 0).all()
    assert list(x.tpdf(7)) == list(star.tpdf(7)) == [star.inner(star.lagged(h)) for h in range(8)]


def test_samples_of_x_and_x_star_have_the_same_tail_dependence():
    x, star = (ARMA(ma=[theta, 0.7]).simulate(400_000) for theta in (-0.8, 0))
    ours, theirs = (estimate_tpdf(s, 3, 0.999, subtract_mean=True) for s in (x, star))
    np.testing.assert_allclose(ours, theirs, atol=0.04)


def test_bad_input_is_named():
    with pytest.raises(StreamtlError, match="finite"):
        Element([1, np.nan])
    with pytest.raises(StreamtlError, match="needs 2 noise terms"):
        Element([1, 2]).evaluate([1])
    with pytest.raises(StreamtlError, match="lag"):
        Element([1]).tpdf(-1)
