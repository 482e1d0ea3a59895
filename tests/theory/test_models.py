import numpy as np
import pytest

from streamtl.common import StreamtlError
from streamtl.theory import ARMA, add, estimate_tpdf, multiply
from streamtl.theory.models import frechet


@pytest.mark.parametrize("phi", [0, 0.5, 0.999])
def test_an_ar1_has_a_geometric_tpdf(phi):
    np.testing.assert_allclose(ARMA(phi, scale=2).tpdf(5), 4 * phi ** np.arange(6) / (1 - phi**2), atol=1e-12)


def test_psi_is_complete_even_with_a_repeated_root():
    assert ARMA(ar=[1.8, -0.81]).psi.sum() == pytest.approx(100, rel=1e-12)


def test_a_simulated_series_solves_the_model_equation():
    model = ARMA(ar=[0.5, -0.2], ma=[0.4], scale=0.8)
    x = model.simulate(50, seed=3)
    z = 0.8 * frechet(49 + len(model.psi), np.random.default_rng(3))[-50:]
    past = add(multiply(0.5, x[1:-1]), multiply(-0.2, x[:-2]))
    np.testing.assert_allclose(x[2:], add(past, add(z[2:], multiply(0.4, z[1:-1]))))


def test_a_simulated_series_has_the_models_tail():
    model = ARMA(0.4, 0.3, scale=0.5)
    x, tpdf = model.simulate(1_000_000), model.tpdf(4)
    assert np.mean(x > 20) * 20**2 == pytest.approx(tpdf[0], rel=0.15)
    np.testing.assert_allclose(estimate_tpdf(x, 4, 0.999, subtract_mean=True), tpdf / tpdf[0], atol=0.06)


def test_a_series_is_stationary_from_its_first_value():
    draws = np.array([ARMA(0.9).simulate(60, seed=seed) for seed in range(300)])
    assert np.median(draws[:, 0]) == pytest.approx(np.median(draws[:, -1]), rel=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ar": [1]}, "stationary"),
        ({"ar": [0.7, 0.7]}, "stationary"),
        ({"ma": [np.nan]}, "finite"),
        ({"scale": 0}, "scale"),
    ],
)
def test_a_bad_model_is_refused(options, cause):
    with pytest.raises(StreamtlError, match=cause):
        ARMA(**options)


@pytest.mark.parametrize("noise", [lambda size, rng: rng.normal(size=size), lambda size, rng: np.ones(3)])
def test_bad_noise_is_refused(noise):
    with pytest.raises(StreamtlError, match="noise"):
        ARMA(0.5).simulate(10, noise)
