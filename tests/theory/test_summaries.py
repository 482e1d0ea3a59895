import numpy as np
import pytest

from streamtl.common import StreamtlError
from streamtl.theory import chi, hill, mean_run_length, sum_quantile

SUMMARIES = [chi, hill, mean_run_length, sum_quantile]


def moving_maximum(size, seed=0):
    """Each large value lasts three steps: α = 2, χ(1) = 2/3, χ(2) = 1/3, and runs of 3."""
    z = 1 + np.random.default_rng(seed).pareto(2, size + 2)
    return np.maximum.reduce([z[2:], z[1:-1], z[:-2]])


def test_the_summaries_find_known_values():
    x = moving_maximum(300_000)
    assert [chi(x, lag, 0.995).value for lag in (1, 2, 3)] == pytest.approx([2 / 3, 1 / 3, 0], abs=0.02)
    assert hill(x).value == pytest.approx(2, abs=0.15)
    assert mean_run_length(x, 0.995).value == pytest.approx(3, abs=0.05)


def test_sums_overlap():
    assert sum_quantile([1, 2, 3, 4, 50], terms=2, quantile=0.5).value == 6


@pytest.mark.parametrize("summary", SUMMARIES)
def test_the_standard_error_is_the_spread_over_samples(summary):
    values, errors = np.transpose([summary(moving_maximum(20_000, seed)) for seed in range(100)])
    assert errors.mean() == pytest.approx(values.std(), rel=0.3)


@pytest.mark.parametrize("summary", SUMMARIES)
def test_a_long_gap_changes_nothing(summary):
    x = moving_maximum(5000)
    assert summary(np.r_[x, np.full(500, np.nan)]).value == pytest.approx(summary(x).value)


@pytest.mark.parametrize("summary", [chi, hill, mean_run_length])
def test_a_series_without_exceedances_gives_nan(summary):
    assert np.isnan(summary(np.ones(100))).all()


@pytest.mark.parametrize("summary", SUMMARIES)
def test_bad_input_is_named(summary):
    with pytest.raises(StreamtlError, match="quantile"):
        summary(np.ones(100), quantile=1)
    with pytest.raises(StreamtlError, match="finite"):
        summary([1, np.inf])


def test_hill_refuses_a_threshold_that_is_not_positive():
    with pytest.raises(StreamtlError, match="positive"):
        hill(-moving_maximum(100))
