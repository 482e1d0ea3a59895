import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import storms, with_gaps

from streamtl import TailForecaster, estimate_tpdf
from streamtl.compiler import look_up
from streamtl.engine import sliding
from streamtl.engine.engine import Engine
from streamtl.engine.settings import Settings
from streamtl.theory import ARMA, predict, predictor_weights, repair
from streamtl.theory.tpdf import tail_pairs

stretches = st.lists(st.tuples(st.sampled_from(["storm", "tied", "gap"]), st.integers(1, 150)), max_size=12)


@given(stretches, st.integers(0, 100))
def test_the_sliding_tpdf_equals_one_from_scratch(stretches, seed):
    engine = Engine(Settings(window=300))
    for i, (kind, size) in enumerate([*stretches, ("storm", 250), *stretches[:1]]):
        values = with_gaps(storms(size, seed + i), 0.05, i)
        engine.learn_many({"storm": values, "tied": values.round(), "gap": values[:40] * np.nan}[kind])
    epoch = engine._epoch
    if epoch is None:
        assert np.isfinite(engine.window).sum() < 225
        return
    x, expected = look_up(epoch.transform[0], epoch.transform[1], engine.anomalies()), [1.0]
    for lag, threshold in enumerate(epoch._sums[sliding.THRESHOLD], 1):
        radii, products = x[lag:] ** 2 + x[:-lag] ** 2, x[lag:] * x[:-lag]
        extreme = radii > threshold
        expected.append(2 * np.mean(products[extreme] / radii[extreme]) if extreme.any() else 0)
    np.testing.assert_allclose(engine.tpdf, expected, atol=1e-10)


@given(st.integers(0, 100), st.floats(0.01, 0.999), st.floats(0, 1e3), st.floats(0, 0.9), st.booleans())
def test_a_rebuild_is_the_papers_estimator_whatever_the_sieve(seed, quantile, sieve, gaps, tied):
    x = with_gaps(np.ceil(storms(200, seed)) if tied else storms(200, seed), gaps, seed)
    np.testing.assert_allclose(sliding.rebuild(x, 8, quantile, sieve), tail_pairs(x, range(1, 9), quantile))


def test_the_tpdf_moves_between_refits():
    model = TailForecaster(window=2000)
    model.replay(storms(3000))
    before, epoch = model.tpdf, model._engine._epoch
    model.learn_one(40.0)
    assert model._engine._epoch is epoch
    assert model.tpdf[0] == 1
    assert (model.tpdf[1:] != before[1:]).all()


@pytest.mark.parametrize("horizon", [1, 3, 30])
def test_the_engines_predictor_is_the_papers(horizon):
    x = ARMA(ma=[0.8, 0.5, 0.2]).simulate(6000, lambda n, rng: (-np.log(rng.random(n))) ** -0.5, 1)
    x = np.minimum(x, 60)
    engine = Engine(Settings(order=4, marginal="identity", interval="angular"))
    table = engine.run(x, horizon)
    refit = len(x) - engine._epoch.size
    tpdf = estimate_tpdf(x[:refit], 40, radial_quantile=0.95)
    assert (repair(tpdf[:5]) == tpdf[:5]).all()
    expected = predict(np.r_[x, x[:horizon]], predictor_weights(tpdf, 4, horizon), horizon)[horizon:]
    inside = (table.lower < table.value) & (table.value < table.upper)
    np.testing.assert_allclose(
        table.value[refit:][inside[refit:]], expected[refit:][inside[refit:]], rtol=1e-3, atol=5e-3
    )
    assert inside[refit:].mean() > 0.9


def test_the_order_grows_as_far_as_the_data_support():
    def order(size, **model):
        engine = Engine(Settings(window=50_000))
        engine.learn_many(ARMA(**model).simulate(size, lambda n, rng: (-np.log(rng.random(n))) ** -0.5, 0))
        return engine._epoch.order

    assert order(500, ma=[0.9, 0.8, 0.7]) < order(50_000, ma=[0.9, 0.8, 0.7])
    assert order(50_000, ar=[0.7]) < order(50_000, ma=[0.9, 0.8, 0.7])


def test_a_tpdf_that_is_not_positive_definite_gives_small_weights():
    from streamtl.engine.predictor import project

    near = np.array([1, 0.99, 0.2, 0.99, 0.1])
    weights, explained = project(near, near[1:])
    assert abs(weights).max() < 2
    assert 0 < explained < 1
