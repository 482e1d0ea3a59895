import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, trapezoid

from streamtl.common import StreamtlError
from streamtl.theory import angular_measure, completely_positive_factors
from streamtl.theory.angular import ratio_quantiles

TPDM = np.array([[1.4, 1.4], [1.4, 2.0]])
SHARES = [0.001, 0.02, 0.3, 0.72, 0.95, 0.999]


@pytest.mark.parametrize("columns", [2, 5, 9])
@pytest.mark.parametrize("c", SHARES)
def test_every_factor_is_positive_and_exact(c, columns):
    tpdm = 3 * np.array([[c, c], [c, 1]])
    factors = completely_positive_factors(tpdm, columns, count=20)
    assert factors.shape == (20, 2, columns)
    assert (factors > 0).all()
    np.testing.assert_allclose(factors @ factors.transpose(0, 2, 1), [tpdm] * 20, rtol=1e-10)


def test_the_measure_has_the_tpdm_it_was_built_from():
    points, masses = angular_measure(TPDM)
    assert len(np.unique(points, axis=0)) == 500
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1)
    np.testing.assert_allclose(points.T * masses @ points, TPDM)


def test_the_joint_region_leaves_out_equal_tails():
    measure = angular_measure(TPDM)
    low, high = measure.joint_region(0.8)
    slopes, shares = measure.points[:, 1] / measure.points[:, 0], measure.masses / measure.masses.sum()
    assert (shares[slopes < low].sum(), shares[slopes > high].sum()) == pytest.approx((0.1, 0.1), abs=0.01)


def test_the_density_integrates_to_one_and_follows_the_masses():
    measure, angle = angular_measure(TPDM), np.linspace(1e-5, np.pi / 2 - 1e-5, 5000)
    w = np.sin(angle)
    density = measure.density(w) * np.cos(angle)
    assert trapezoid(density, angle) == pytest.approx(1, abs=1e-3)
    mean = np.average(measure.points[:, 0], weights=measure.masses)
    assert trapezoid(w * density, angle) == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize("predictor", [5, 300])
def test_quantiles_are_those_of_the_papers_conditional_density(predictor):
    measure, x = angular_measure(TPDM), predictor * np.geomspace(1e-5, 1e3, 8000)
    radius = np.hypot(predictor, x)
    cumulative = cumulative_trapezoid(radius**-5 * x * measure.density(predictor / radius), x, initial=0)
    probabilities = [0.025, 0.3, 0.5, 0.975]
    expected = np.interp(probabilities, cumulative / cumulative[-1], x)
    np.testing.assert_allclose(predictor * measure.ratio_quantiles(probabilities), expected, rtol=0.01)


@pytest.mark.parametrize("c", [0, *SHARES, 1])
def test_quantiles_are_finite_and_increasing(c):
    tails = np.geomspace(1e-6, 0.49, 50)
    ratios = ratio_quantiles(c, np.r_[tails, 1 - tails[::-1]])
    assert np.isfinite(ratios).all()
    assert (np.diff(ratios, prepend=0) > 0).all()


def test_a_better_predictor_has_a_narrower_interval():
    widths = [np.ptp(ratio_quantiles(c, [0.025, 0.975])) for c in (0.3, 0.7, 0.95, 0.999)]
    assert widths == sorted(widths, reverse=True)


def test_the_seed_decides_the_result():
    first, again, other = (ratio_quantiles(0.7, [0.9], seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("bad", [[[1, 1], [1, 1]], [[1, -0.5], [-0.5, 1]], [[1, 0.2], [0.5, 1]], np.ones(3)])
def test_what_is_no_tpdm_is_refused(bad):
    with pytest.raises(StreamtlError, match="TPDM"):
        angular_measure(bad)
