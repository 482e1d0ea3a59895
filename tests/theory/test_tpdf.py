import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamtl.common import StreamtlError
from streamtl.theory import ARMA, estimate_tpdf
from streamtl.theory.tpdf import tail_pairs

X = ARMA(ma=[0.8]).simulate(50_000)


def test_subtracting_the_mean_lowers_the_bias_at_independent_lags():
    plain, corrected = (estimate_tpdf(X, 10, 0.99, subtract_mean=flag)[5:] for flag in (False, True))
    assert (corrected < 0.1).all()
    assert (corrected < plain / 2).all()


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_the_scale_of_the_series_does_not_matter(factor):
    np.testing.assert_allclose(estimate_tpdf(X * factor), estimate_tpdf(X))


@given(st.lists(st.sampled_from([np.nan, 0, 1, 2]) | st.floats(0.1, 50), max_size=80), st.floats(0.01, 0.99))
def test_sifting_the_pairs_changes_nothing(values, radial_quantile):
    x = np.r_[values, 1, 9, 2, 1, 1, 3]
    unsifted = tail_pairs(x, range(1, 6), radial_quantile).dependence
    np.testing.assert_array_equal(estimate_tpdf(x, 5, radial_quantile)[1:], unsifted)


def test_no_pair_spans_a_missing_value():
    x = [1, 1, 1, 4, 3, 1, 1, 1, 1, 50, np.nan, 50]
    without_the_gap = [1, 1, 1, 4, 3, 1, 1, 1, 1, 50, 50]
    assert estimate_tpdf(x, 1, 0.85)[1] == pytest.approx(2 * 50 / 2501)
    assert estimate_tpdf(without_the_gap, 1, 0.85)[1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, -1, 2], 1), "non-negative"),
        (([1, np.inf, 2], 1), "finite"),
        (([1, 2], 2), "max_lag"),
        (([1, 2, 3], 1, 1.0), "radial_quantile"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(StreamtlError, match=cause):
        estimate_tpdf(*arguments)
