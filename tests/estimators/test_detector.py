import math
import pickle

import numpy as np
import pytest
from river import anomaly, checks, compose, evaluate, metrics

from streamtl import StreamtlError, TailAnomalyDetector, TailForecaster, load_wind


def scores(detector, readings):
    result = []
    for y in readings:
        result.append(detector.score_one(None, y))
        detector.learn_one(None, y)
    return np.array(result)


def trained(readings):
    forecaster = TailForecaster()
    forecaster.replay(readings)
    return TailAnomalyDetector(forecaster)


def test_it_passes_rivers_checks_with_no_skips():
    assert not TailAnomalyDetector()._unit_test_skips()
    checks.check_estimator(TailAnomalyDetector())


@pytest.mark.parametrize(
    "check",
    [
        checks.common.check_learn_one,
        checks.common.check_clone_is_independent,
        checks.common.check_no_state_aliasing_with_input,
        checks.common.check_bounded_memory_growth,
    ],
)
def test_it_passes_the_checks_for_which_river_gives_a_supervised_detector_no_data(check):
    wind = load_wind("JFK")
    check(TailAnomalyDetector(), [({"hour": hour}, y) for hour, y in enumerate(wind[~np.isnan(wind)])])


def test_scores_are_calibrated_and_newarks_false_gale_is_the_highest():
    wind = load_wind("EWR")
    result = scores(TailAnomalyDetector(), wind)
    assert wind[result.argmax()] > 1000
    for share in (0.05, 0.01):  # calm hours are an atom, which can spare the whole lower tail
        assert 0.5 * share < np.mean(result[500:] > 1 - share) < 1.3 * share


@pytest.mark.parametrize("side", [1, -1])
def test_the_more_absurd_a_reading_the_higher_it_ranks(side):
    detector = trained(load_wind("JFK"))
    result = [detector.score_one(None, side * y) for y in (100, 1000, 1e6, math.inf)]
    assert 0.9999 < result[0] < result[1] < result[2] < result[3] == 1


def test_a_hair_below_the_sensors_zero_ranks_under_an_absurd_reading():
    detector = trained(load_wind("JFK"))
    assert detector.score_one(None, -0.1) < detector.score_one(None, 1000)


def test_the_score_depends_on_what_came_before():
    wind = load_wind("LGA")[:4000]
    assert trained([*wind, 22, 24, 25]).score_one(None, 25) < 0.9
    assert trained([*wind, 5, 4, 3]).score_one(None, 25) > 0.99


@pytest.mark.parametrize("side", [1, -1], ids=["dry", "saturated"])
def test_an_atom_at_either_end_is_not_improbable(side):
    rng = np.random.default_rng(0)
    rain = side * rng.gamma(0.7, 8, 2500) * (rng.random(2500) < 0.3)
    result = scores(TailAnomalyDetector(), rain)[500:]
    assert result[rain[500:] == 0].max() < 0.9 < result.max()


def test_a_glitch_that_has_come_before_is_no_atom():
    wind = load_wind("JFK")
    wind[::1000] = -999
    assert trained(wind).score_one(None, -999) > 0.99999


def test_on_a_stuck_sensor_only_a_change_is_improbable():
    detector = trained([7.0] * 600)
    assert [detector.score_one(None, y) for y in (6.9, 7, 7.1)] == [1, 0, 1]


def test_warm_up_and_missing_readings_score_zero():
    assert trained([1.0, 2.0, 3.0]).score_one(None, 1000) == 0
    detector = trained(load_wind("JFK"))
    assert detector.score_one(None, None) == detector.score_one(None, math.nan) == 0


def test_a_reading_that_is_no_number_is_refused():
    with pytest.raises(StreamtlError, match="number"):
        TailAnomalyDetector().score_one(None, "12")


def test_scoring_does_not_change_the_model():
    wind, asked = load_wind("JFK")[:900], TailAnomalyDetector()
    for y in wind[:700]:
        asked.score_one(None, 500.0)
        asked.learn_one(None, y)
    before = pickle.dumps(asked)
    asked.score_one(None, 500.0)
    assert pickle.dumps(asked) == before
    np.testing.assert_array_equal(scores(asked, wind[700:]), scores(trained(wind[:700]), wind[700:]))


def test_a_clone_keeps_the_forecasters_settings_and_not_its_readings():
    detector = TailAnomalyDetector(TailForecaster(season=24))
    detector.forecaster.replay(load_wind("JFK"))
    clone = detector.clone()
    assert (clone.forecaster.season, clone.score_one(None, 500)) == (24, 0)


def test_a_threshold_filter_keeps_a_glitch_from_the_model_behind_it():
    model = anomaly.ThresholdFilter(TailAnomalyDetector(), threshold=0.99999) | TailForecaster()
    wind = load_wind("JFK")[:800]
    evaluate.evaluate((({}, y) for y in wind[~np.isnan(wind)]), model, metrics.MAE(), horizon=1)
    before = model.forecast(1)
    model.learn_one({}, 90.0)
    assert model.forecast(1) == before
    model.learn_one({}, before[0] + 3)
    assert model.forecast(1) > before


def test_a_quantile_filter_flags_about_its_share():
    guard = anomaly.QuantileFilter(TailAnomalyDetector(), q=0.98, protect_anomaly_detector=False)
    flags = []
    for y in load_wind("LGA")[:3000]:
        flags.append(guard.classify(guard.score_one(None, y)))
        guard.learn_one(None, y)
    assert np.mean(flags[1000:]) == pytest.approx(0.02, abs=0.012)


def test_it_scores_at_the_end_of_a_pipeline():
    wind, model = load_wind("JFK")[:600], compose.Select("hour") | TailAnomalyDetector()
    for y in wind:
        model.learn_one({"hour": 0}, y)
    assert model.score_one({"hour": 0}, y=30) == trained(wind).score_one(None, 30) > 0
