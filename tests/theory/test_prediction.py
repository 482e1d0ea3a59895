import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from streamtl.common import StreamtlError
from streamtl.theory import ARMA, Element, innovations, predict, prediction_tpdm, predictor_weights, repair


@given(st.lists(st.floats(0, 1), max_size=30), st.floats(0.001, 0.5), st.sampled_from([1, 7.5]))
def test_repair_lifts_the_smallest_eigenvalue_to_the_floor_and_no_further(lags, floor, scale):
    tpdf = scale * np.r_[1, lags]
    repaired = repair(tpdf, floor)
    before, after = (np.linalg.eigvalsh(toeplitz(t))[0] for t in (tpdf, repaired))
    assert repaired[0] == scale
    assert after == pytest.approx(max(before, floor * scale))


def test_repair_leaves_a_sound_tpdf_and_its_argument_alone():
    sound, broken = ARMA(0.5).tpdf(20), np.array([1, 0.9, 0])
    np.testing.assert_array_equal(repair(sound), sound)
    assert repair(broken)[1] < broken[1] == 0.9


@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_weights_and_tpdm_are_those_of_the_projection_in_v(horizon):
    x = Element([1, 0.9, 0.2, 0.6, 0.1, 0.3, 0.2])
    past = [x.lagged(horizon + j) for j in range(4)]
    predictor = x.project(past)
    weights = predictor_weights(x.tpdf(10), 4, horizon)
    assert (sum((b * p for b, p in zip(weights, past, strict=True)), Element([])) - predictor).norm() < 1e-12
    expected = [[a.inner(b) for a in (predictor, x)] for b in (predictor, x)]
    np.testing.assert_allclose(prediction_tpdm(x.tpdf(10), 4, horizon), expected)


def test_what_the_predictor_leaves_is_nu():
    tpdf = ARMA(0.6, 0.3).tpdf(8)
    assert tpdf[0] - prediction_tpdm(tpdf, 8)[0, 0] == pytest.approx(innovations(tpdf).nu[-1])


def test_predictions_use_only_values_a_horizon_back_and_none_that_is_missing():
    x = [100, 200, np.nan, 400, 800, 600, 500]
    np.testing.assert_allclose(predict(x, [1, 0.5], horizon=2), [*[np.nan] * 3, 250, np.nan, np.nan, 1000])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 0.5], 2), "to lag 2"),
        (([1, 0.5], 1, 0), "horizon"),
        (([1, 1, 1], 2), "singular"),
        (([0, 0], 1), "above 0"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(StreamtlError, match=cause):
        predictor_weights(*arguments)
