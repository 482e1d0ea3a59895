"""Values computed by the R package tpdmethods (twixson/tpdmethods, commit c08684c)."""

import numpy as np
import pytest

from streamtl.theory import ARMA, add, estimate_tpdf, innovations, multiply

# fmt: off
FIRST_VALUES = [0.305666410563, 0.36017305388, 0.995906044603, 3.31031838133, 7.82878675714]
TPDF = [1, 0.843233056449, 0.722860857829, 0.630422296309, 0.556535848482, 0.50452416259, 0.468782136021,
        0.453416387904, 0.431422991568, 0.424446657061, 0.422688977941]
THETA = [0.793117121822, 0.637387231807, 0.524144962152, 0.422247556928, 0.350827489257, 0.279994320673,
         0.294137393611, 0.245657211102, 0.235402152975, 0.422688977941]
NU = [1, 0.288958012512, 0.28847460077, 0.288030104067, 0.287809016536, 0.287053709707, 0.286309437224,
      0.284488998076, 0.284473358059, 0.283063408739, 0.28226801764]
MODEL_TPDFS = [
    (ARMA(ma=[0.8, 0.5, 0.2]), [0.673575129534, 0.341968911917, 0.103626943005, 0, 0]),
    (ARMA(0.6, 0.3), [0.732413793103, 0.439448275862, 0.263668965517, 0.15820137931, 0.0949208275862]),
    (ARMA(-0.6, 0.9), [0.271886713869, 0.0337359433569, 0.0978792169929, 0.0121449396085, 0.0352365181175]),
    (ARMA(-0.6, 0.2), [0, 0.247448275862, 0, 0.0890813793103, 0]),
]
# fmt: on


@pytest.fixture(scope="module")
def series():
    """An AR(1) with φ = 0.7, driven by Fréchet noise from the MINSTD generator."""
    modulus = 2**31 - 1
    uniform = np.array([pow(48271, t, modulus) for t in range(1, 20_001)]) / modulus
    x = (-np.log(uniform)) ** -0.5
    for t in range(1, len(x)):
        x[t] = add(multiply(0.7, x[t - 1]), x[t])
    return x


def assert_agrees(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def test_the_arithmetic_rebuilds_the_input(series):
    assert_agrees(series[:5], FIRST_VALUES)


def test_the_tpdf_estimate_agrees(series):
    assert_agrees(estimate_tpdf(series, max_lag=10, radial_quantile=0.975), TPDF)


def test_the_innovations_agree(series):
    result = innovations(estimate_tpdf(series))
    assert_agrees(result.theta, THETA)
    assert_agrees(result.nu, NU)


@pytest.mark.parametrize(("model", "expected"), MODEL_TPDFS)
def test_model_tpdfs_agree(model, expected):
    tpdf = model.tpdf(5)
    assert_agrees(tpdf[1:] / tpdf[0], expected)
