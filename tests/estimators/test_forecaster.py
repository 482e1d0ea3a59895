from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from river import checks, evaluate, metrics, preprocessing
from river.time_series.base import Forecaster
from samples import columns, storms

from streamtl import Forecast, Marginal, StreamtlError, TailForecaster
from streamtl.engine import state
from streamtl.engine.settings import Settings

VALUES = storms(3000)


@pytest.fixture
def model():
    model = TailForecaster()
    model.replay(VALUES)
    return model


def test_it_passes_rivers_checks_with_no_skips():
    assert isinstance(TailForecaster(), Forecaster)
    assert not TailForecaster()._unit_test_skips()
    checks.check_estimator(TailForecaster())


def test_its_defaults_are_the_command_lines():
    assert TailForecaster()._engine.settings == Settings()


def test_it_works_at_the_end_of_a_pipeline_in_rivers_evaluation():
    data = [({"hour": t % 24}, y) for t, y in enumerate(VALUES[:1000])]
    alone = evaluate.evaluate(data, TailForecaster(), metrics.MAE(), horizon=3).get()
    piped = evaluate.evaluate(data, preprocessing.StandardScaler() | TailForecaster(), metrics.MAE(), 3).get()
    assert piped == alone
    assert alone[0] < alone[2] < VALUES.std()


def test_a_clone_has_the_settings_and_none_of_the_readings(model):
    assert model.clone({"order": 3}).order == 3
    assert model.clone().forecast(2) == [0.0, 0.0]


def test_warm_up_gives_the_last_reading_and_ends_by_500():
    model = TailForecaster()
    for reading in (3, None):
        model.learn_one(reading)
    assert model.forecast(2) == [3.0, 3.0]
    assert np.isnan([model.forecast_intervals(1)[0].upper, model.quantile(0.9)]).all()
    for seed in range(10):
        table = TailForecaster().replay(storms(600, seed))
        assert np.isnan(table.value[:200]).all()
        assert np.isfinite(table.upper[500:]).all()


def test_update_returns_the_large_forecasts_alone(model):
    later, twin = storms(5000, 1), TailForecaster()
    twin.replay(VALUES)
    updates = [model.update(reading) for reading in later]
    assert [update is not None for update in updates[:-1]] == twin.replay(later).large[1:].tolist()
    assert {type(update) for update in updates} == {Forecast, type(None)}


@pytest.mark.parametrize("quantile", [0.8, 0.95])
def test_large_marks_its_share_of_the_steps(quantile):
    table = TailForecaster(large_quantile=quantile).replay(storms(40_000))
    assert table.large.mean() == pytest.approx(1 - quantile, rel=0.2)


@pytest.mark.parametrize("bad", [np.inf, -np.inf, 1e200, 10**400, "12", [1.0], 1j, np.datetime64("2020")])
def test_a_bad_reading_is_refused_and_changes_nothing(model, bad):
    before = state.dumps(model._engine)
    with pytest.raises(StreamtlError, match="a reading must be"):
        model.learn_one(bad)
    with pytest.raises(StreamtlError, match="position 2"):
        model.replay([1.0, 2.0, bad])
    assert state.dumps(model._engine) == before


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.forecast(0),
        lambda model: model.forecast(1.5),
        lambda model: model.forecast(10**9),
        lambda model: model.replay(VALUES, horizon=0),
        lambda model: model.replay(np.ones((3, 2))),
        lambda model: model.replay(3.0),
        lambda model: model.quantile(1.0),
        lambda model: model.quantile([0.1, 0.9]),
        lambda model: model.exceedance_probability(np.nan),
    ],
)
def test_a_bad_request_is_refused(model, call):
    with pytest.raises(StreamtlError, match="must be"):
        call(model)


@pytest.mark.parametrize("name", ["window", "order", "level", "large_quantile", "season", "seed", "marginal"])
def test_a_bad_setting_is_named(name):
    with pytest.raises(StreamtlError, match=name):
        TailForecaster(**{name: -1})


@pytest.mark.parametrize(
    "series", [list, iter, pd.Series, pl.Series, lambda v: pd.Series(v, dtype="Int64")], ids=range(5)
)
def test_replay_takes_any_series(series):
    whole = [None if t % 9 == 0 else int(y) for t, y in enumerate(VALUES[:700])]
    expected = TailForecaster().replay(np.array(whole, dtype=float))
    np.testing.assert_array_equal(columns(TailForecaster().replay(series(whole))), columns(expected))


def test_a_marginal_that_fails_is_named_and_the_reading_can_be_given_again():
    class Falling(Marginal):
        def fit(self, values):
            return lambda y: 1 / y

    model = TailForecaster(marginal=Falling())
    with pytest.raises(StreamtlError, match="Falling"):
        model.replay(VALUES)
    before = model._engine.window.copy()
    with pytest.raises(StreamtlError, match="Falling"):
        model.learn_one(1.0)
    np.testing.assert_array_equal(model._engine.window, before)


@pytest.mark.parametrize("whole", [np.int64, np.uint8])
def test_horizons_and_limits_may_be_any_kind_of_number(model, whole):
    asked = model.exceedance_probability(Fraction(9), whole(3)), model.quantile(np.float32(0.5), whole(4))
    assert asked == (model.exceedance_probability(9.0, 3), model.quantile(0.5, 4))
    assert np.nanmax(model.replay(VALUES, whole(5), limit=10**30).probability) == 0


def test_a_marginal_that_raises_is_named():
    class Fussy(Marginal):
        def fit(self, values):
            raise ArithmeticError("no negatives")

    with pytest.raises(StreamtlError, match="Fussy failed: no negatives"):
        TailForecaster(marginal=Fussy()).replay(VALUES)


def test_it_hands_out_its_fitted_model(model):
    fitted = model.fitted_model(q=5)
    assert len(fitted.theta) == 5
    assert np.median(fitted.simulate(20_000)) == pytest.approx(np.median(VALUES), rel=0.1)
