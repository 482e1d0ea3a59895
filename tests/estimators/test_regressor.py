import math
import pickle

import numpy as np
import pytest
from river import checks, compose, conf, dummy, evaluate, linear_model, metrics, preprocessing, stats

from streamtl import StreamtlError, TailRegressor


def linear():
    return preprocessing.StandardScaler() | linear_model.LinearRegression()


def samples(count):
    """A linear law, with ARCH errors: a large one of either sign makes the next one wild."""
    rng, error = np.random.default_rng(0), 0.0
    for x, shock in rng.normal(size=(count, 2)):
        error = shock * math.sqrt(0.3 + 0.7 * error**2)
        yield {"x": x}, 3 * x + error


def run(model, data):
    """Columns of residual, lower and upper, all measured from the prediction."""
    rows = []
    for x, y in data:
        interval = model.predict_one(x, with_interval=True)
        rows.append(np.array([y, interval.lower, interval.upper]) - model.predict_one(x))
        model.learn_one(x, y)
    return np.transpose(rows)


def test_it_passes_rivers_checks_with_no_skips():
    model = TailRegressor(linear())
    assert not model._unit_test_skips()
    checks.check_estimator(model)


@pytest.mark.parametrize("side", [1, -1])
def test_it_covers_after_large_residuals_of_either_sign_where_the_jackknife_fails(side):
    coverage = {}
    for wrapper in (TailRegressor, conf.RegressionJackknife):
        residual, lower, upper = run(wrapper(linear()), samples(10_000))[:, 1000:]
        after = side * residual[:-1] > np.quantile(side * residual, 0.975)
        coverage[wrapper] = ((lower <= residual) & (residual <= upper))[1:][after].mean()
    assert coverage[conf.RegressionJackknife] < 0.7
    assert coverage[TailRegressor] > 0.88


def test_it_covers_at_the_level_asked_for():
    residual, lower, upper = run(TailRegressor(linear(), confidence_level=0.8), samples(3000))
    assert np.mean((lower <= residual) & (residual <= upper)) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("regressor", [linear(), dummy.StatisticRegressor(stats.Quantile())], ids=str)
def test_intervals_are_rivers_and_finite_from_the_first_call(regressor):
    model = TailRegressor(regressor.clone())
    for x, y in samples(400):
        interval = model.predict_one(x, with_interval=True)
        assert isinstance(interval, conf.Interval)
        assert -math.inf < interval.lower <= interval.upper < math.inf
        model.learn_one(x, y)


def test_in_warm_up_it_is_the_jackknife():
    ours, theirs = (run(wrap(linear()), samples(150)) for wrap in (TailRegressor, conf.RegressionJackknife))
    np.testing.assert_allclose(ours, theirs)


def test_predictions_are_the_regressors_own():
    wrapped, bare = (
        evaluate.progressive_val_score(samples(500), model, metrics.MAE()).get()
        for model in (TailRegressor(linear()), linear())
    )
    assert wrapped == bare


def test_it_gives_intervals_at_the_end_of_a_pipeline():
    piped = run(compose.Select("x") | TailRegressor(linear()), samples(400))
    np.testing.assert_array_equal(piped, run(TailRegressor(linear()), samples(400)))


def test_keywords_reach_the_regressor():
    model = TailRegressor(linear_model.LinearRegression())
    model.learn_one({"x": 1.0}, 5.0, w=0)
    assert model.predict_one({"x": 1.0}) == 0


@pytest.mark.parametrize("missing", [None, math.nan])
def test_a_missing_target_teaches_the_regressor_nothing(missing):
    model = TailRegressor(linear())
    run(model, samples(100))
    before = model.predict_one({"x": 1.0}, with_interval=True)
    model.learn_one({"x": 9.0}, missing)
    assert model.predict_one({"x": 1.0}, with_interval=True) == before


@pytest.mark.parametrize("target", [math.inf, "7"])
def test_a_bad_target_is_refused_and_changes_nothing(target):
    model = TailRegressor(linear())
    run(model, samples(400))
    before = pickle.dumps(model)
    with pytest.raises(StreamtlError):
        model.learn_one({"x": 1.0}, target)
    assert pickle.dumps(model) == before


def test_a_pickled_model_continues_exactly():
    model, data = TailRegressor(linear()), list(samples(700))
    run(model, data[:400])
    np.testing.assert_array_equal(run(pickle.loads(pickle.dumps(model)), data[400:]), run(model, data[400:]))
