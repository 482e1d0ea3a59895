import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamtl.common import StreamtlError
from streamtl.theory import (
    ARMA,
    Element,
    Innovations,
    add,
    inner_products,
    innovations,
    multiply,
    predict,
    predictor_weights,
    subtract,
    tau,
)

tpdfs = st.builds(
    lambda ma, lags: ARMA(ma=ma).tpdf(lags), st.lists(st.floats(0, 1.5), max_size=5), st.integers(1, 12)
)


@st.composite
def non_stationary_series(draw):
    """X_t mixes the earlier noise with its own, so that none is a combination of the others."""
    mixes = [draw(st.lists(st.floats(-1, 1), min_size=t, max_size=t)) for t in range(draw(st.integers(2, 7)))]
    return [Element([*mix, draw(st.floats(0.5, 2)), draw(st.floats(-0.2, 0.2))]) for mix in mixes]


@given(tpdfs, st.integers(0, 100))
def test_the_innovations_predictor_is_the_projection(tpdf, seed):
    x = tau(np.random.default_rng(seed).normal(size=len(tpdf)))
    recursion, past = Innovations(), []
    for n, value in enumerate(x):
        recursion.extend(tpdf[: n + 1])
        predictor = np.log(2)
        for theta, innovation in zip(recursion.theta, reversed(past), strict=True):
            predictor = add(predictor, multiply(theta, innovation))
        past.append(subtract(value, predictor))
    weights = predictor_weights(tpdf, order=len(tpdf) - 1)
    assert predictor == pytest.approx(predict(x, weights)[-1], rel=1e-8)
    np.testing.assert_allclose(recursion.weights, weights, atol=1e-9)


@given(tpdfs)
def test_nu_never_rises(tpdf):
    assert (np.diff(innovations(tpdf).nu) <= 1e-12 * tpdf[0]).all()


def test_extending_by_a_step_equals_starting_again():
    tpdf = ARMA(0.6, 0.3).tpdf(150)
    grown = innovations(tpdf[:2])
    for n in range(2, len(tpdf)):
        grown.extend(tpdf[: n + 1])
    np.testing.assert_array_equal(grown.theta, innovations(tpdf).theta)
    np.testing.assert_allclose(grown.weights, predictor_weights(tpdf, 150), atol=1e-12)


@given(non_stationary_series())
def test_innovations_of_any_series_are_orthogonal_with_squared_norm_nu(series):
    products, found = inner_products(series), []
    for n, x in enumerate(series):
        theta = innovations(products[: n + 1, : n + 1]).theta
        predictor = sum((t * u for t, u in zip(theta, reversed(found), strict=True)), Element([]))
        assert (predictor - x.project(series[:n])).norm() < 1e-7
        found.append(x - predictor)
    np.testing.assert_allclose(inner_products(found), np.diag(innovations(products).nu), atol=1e-7)


@pytest.mark.parametrize("psi", [[1, 0.8, 0.5, 0.2], [1, -0.6, 0.3]])
def test_an_invertible_ma_is_recovered(psi):
    series = [Element(psi).lagged(lag) for lag in range(80, -1, -1)]
    result = innovations(inner_products(series))
    np.testing.assert_allclose(result.theta[:6], np.pad(psi[1:], (0, 7 - len(psi))), atol=1e-9)
    assert result.nu[-1] == pytest.approx(1)
    innovation = series[-1] - series[-1].project(series[:-1])
    assert (innovation - Element([1])).norm() < 1e-6


def test_a_non_invertible_ma_gives_its_invertible_twin():
    result = innovations(ARMA(ma=[2]).tpdf(60))
    assert (result.theta[0], result.nu[-1]) == pytest.approx((0.5, 4))


def test_a_failed_step_names_its_lag_and_changes_nothing():
    recursion = innovations([1, 0.9])
    with pytest.raises(StreamtlError, match="not positive definite at lag 2"):
        recursion.extend([1, 0.9, 0])
    recursion.extend([1, 0.9, 0.81])
    np.testing.assert_allclose(recursion.nu, [1, 0.19, 0.19])


@pytest.mark.parametrize("bad", [[], [0], [1, 1], [1, np.nan], [[1, 0.5], [0, 1]], [[1, 0, 0], [0, 1, 0]], 1])
def test_what_is_no_inner_product_is_refused(bad):
    with pytest.raises(StreamtlError):
        innovations(bad)
