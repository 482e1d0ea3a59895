"""The calibrated band as four filters over the stream. Fitting and forecasting run the same ones."""

import math

import numpy as np
from numpy.typing import NDArray

from streamtl.common import Array
from streamtl.compiler import compiled, look_up
from streamtl.intervals.band import Rows

Records = NDArray[np.void]
MEAN_RATES, VOLATILITY_RATES = (1 / 6, 1 / 24, 1 / 150), (1 / 4, 1 / 20, 1 / 100)
CYCLE_RATE, ERROR_RATE, CYCLE_ERROR_RATE = 0.3, 0.05, 0.15

# The rows of the features of the centre, then the number of them and of the features of the spread.
_CONSTANT, SCORE, PREDICTOR, _RISE, _IMAGE, _MEANS = range(6)
CENTRE_FEATURES, SPREAD_FEATURES = 15, 11

MODEL = np.dtype(
    [
        ("horizon", "i8"),
        ("period", "i8"),
        ("split", "f8"),  # scores above this are in regime 1
        ("typical_change", "f8"),
        ("typical_error", "f8"),
        ("climate", "f8"),  # the spread of a forecast that knows nothing
        ("miss_rate", "f8"),  # the aim, on each side
        ("quiet", "f8"),
        ("gain_rate", "f8", (3,)),
        ("centre", "f8", (2, CENTRE_FEATURES)),  # by regime
        ("spread", "f8", (2, 2, SPREAD_FEATURES)),  # by regime and side
        ("widest", "f8", (2, 2)),  # of the log spread, by regime and side
        ("ends", "f8", (2, 2)),  # the interval's offsets, by regime and side
        # What changes with the stream:
        ("clock", "i8"),
        ("log_image", "f8"),
        ("means", "f8", (3,)),
        ("volatility", "f8", (3,)),
        ("error", "f8"),
        ("age", "f8"),  # steps since the last reading
        ("gain", "f8", (3, 2)),  # by stratum (the two regimes, then large) and side
        ("floor", "f8"),
        ("ceiling", "f8"),
    ]
)
RECENT = np.dtype(
    [(name, "f8") for name in ("score", "cycle", "centre", "cycle_error", "lower", "upper")]
    + [("stratum", "i8")]
)
"""One step of a ring of recent ones. Its length is a power of two above period + horizon."""


@compiled
def describe(rows: Rows, scale: Array, model: np.void, recent: Records) -> Array:
    """The features of the centre: the score of the latest reading, and where other guesses lie from it."""
    features, wrap = np.empty((CENTRE_FEATURES, len(rows))), len(recent) - 1
    horizon, period, means = model["horizon"], model["period"], model["means"]
    for i, row in enumerate(rows):
        t = model["clock"] + i
        score, cycle = recent[(t - 1) & wrap]["score"], recent[(t - period) & wrap]["cycle"]
        if not math.isnan(row["reading"]):
            score, model["log_image"] = look_up(scale, 0, row["reading"]), math.log(row["image"])
            cycle += CYCLE_RATE * (score - cycle)
        recent[t & wrap]["score"], recent[t & wrap]["cycle"] = score, cycle
        features[_CONSTANT, i] = 1.0
        features[SCORE, i] = score
        features[PREDICTOR, i] = look_up(scale, 0, row["predictor"]) - score
        features[_RISE, i] = score - recent[(t - 1) & wrap]["score"]
        features[_IMAGE, i] = model["log_image"]
        for k in range(3):
            means[k] += MEAN_RATES[k] * (score - means[k])
            features[_MEANS + k, i] = means[k] - score
        features[8, i] = abs(features[_RISE, i])
        features[9, i] = recent[(t - 2) & wrap]["score"] - score
        # The same step as the target, and as now, in the latest cycle that has both.
        then = t - (-horizon) % period
        target, origin = recent[then & wrap], recent[(then - horizon) & wrap]
        features[10, i] = target["cycle"] - origin["cycle"]
        features[11, i] = target["score"] - origin["score"]
        features[12, i] = origin["cycle"] - score
        features[13, i] = recent[(then - horizon - 1) & wrap]["cycle"] - origin["cycle"]
        features[14, i] = 0.0
    return features


@compiled
def locate(rows: Rows, features: Array, model: np.void) -> None:
    """The centre: a correction of the latest score, with the coefficients of its regime."""
    coefficients = model["centre"]
    for i, row in enumerate(rows):
        centre = features[SCORE, i]
        row["regime"] = regime = int(centre > model["split"])
        for j in range(CENTRE_FEATURES):
            centre += coefficients[regime, j] * features[j, i]
        row["centre"] = centre


@compiled
def gauge(rows: Rows, described: Array, model: np.void, recent: Records) -> Array:
    """The features of the spread, mostly logs of recent changes and of the centre's own errors."""
    features, wrap = np.empty((SPREAD_FEATURES, len(rows))), len(recent) - 1
    horizon, period, volatility = model["horizon"], model["period"], model["volatility"]
    change, typical, quiet = model["typical_change"], model["typical_error"], model["quiet"]
    for i, row in enumerate(rows):
        t, score, rise = model["clock"] + i, described[SCORE, i], described[_RISE, i] / change
        cycle_error = recent[(t - period) & wrap]["cycle_error"]
        if not math.isnan(row["reading"]):
            error = abs(score - recent[(t - horizon) & wrap]["centre"]) / typical
            model["error"] += ERROR_RATE * (error - model["error"])
            cycle_error += CYCLE_ERROR_RATE * (error - cycle_error)
            for k in range(3):
                volatility[k] += VOLATILITY_RATES[k] * (abs(rise) - volatility[k])
        recent[t & wrap]["centre"], recent[t & wrap]["cycle_error"] = row["centre"], cycle_error
        jump = math.log(1 + abs(rise) / quiet)
        features[0, i] = 1.0
        features[1, i] = described[_IMAGE, i]
        features[2, i] = jump * (rise > 0)
        features[3, i] = jump * (rise < 0)
        for k in range(3):
            features[4 + k, i] = math.log(quiet + volatility[k])
        features[7, i] = math.log(quiet + model["error"])
        features[8, i] = math.log(quiet + recent[(t - (-horizon) % period) & wrap]["cycle_error"])
        features[9, i] = _signed_log(described[_MEANS + 1, i] / typical)
        features[10, i] = _signed_log((row["centre"] - score) / typical)
    return features


@compiled
def _signed_log(x: float) -> float:
    return math.copysign(math.log(1 + abs(x)), x)


@compiled
def widen(rows: Rows, scores: Array, features: Array, first: int, model: np.void, recent: Records) -> None:
    """The two spreads of the rows from `first` on, corrected by the band's own misses."""
    wrap, gain, ends = len(recent) - 1, model["gain"], model["ends"]
    for i in range(first, len(rows)):
        row, t = rows[i], model["clock"] + i
        now, due = recent[t & wrap], recent[(t - model["horizon"]) & wrap]
        model["age"] = model["age"] + 1 if math.isnan(row["reading"]) else 0
        if row["reading"] < model["floor"]:
            model["floor"] = -math.inf
        if row["reading"] > model["ceiling"]:
            model["ceiling"] = math.inf
        if not model["age"] and not math.isnan(due["lower"]):
            rate = model["gain_rate"][due["stratum"]]
            gain[due["stratum"], 0] += rate * ((scores[i] < due["lower"]) - model["miss_rate"])
            gain[due["stratum"], 1] += rate * ((scores[i] > due["upper"]) - model["miss_rate"])
        regime = row["regime"]
        now["stratum"] = stratum = 2 if row["large"] else regime
        row["below"] = _spread(features, i, model, regime, 0) * math.exp(gain[stratum, 0])
        row["above"] = _spread(features, i, model, regime, 1) * math.exp(gain[stratum, 1])
        row["floor"], row["ceiling"] = model["floor"], model["ceiling"]
        now["lower"] = row["centre"] + ends[regime, 0] * row["below"]
        now["upper"] = row["centre"] + ends[regime, 1] * row["above"]
    model["clock"] += len(rows)


@compiled
def _spread(features: Array, i: int, model: np.void, regime: int, side: int) -> float:
    coefficients, total = model["spread"], 0.0
    for j in range(SPREAD_FEATURES):
        total += coefficients[regime, side, j] * features[j, i]
    spread = math.exp(min(total, model["widest"][regime, side]))
    # In a gap the spread grows as a random walk's does, until it is that of the whole window.
    return min(spread * math.sqrt(1 + model["age"] / model["horizon"]), max(spread, model["climate"]))


@compiled
def follow(rows: Rows, scale: Array, models: Records, recent: Records) -> None:
    model = models[0]
    described = describe(rows, scale, model, recent)
    locate(rows, described, model)
    widen(rows, described[SCORE], gauge(rows, described, model, recent), 0, model, recent)
