"""The work of every reading, compiled."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.compiler import compiled, convolve, inlined, look_up
from streamtl.intervals.band import Rows
from streamtl.theory import algebra

tau, tau_inverse = compiled(algebra.tau), compiled(algebra.tau_inverse)

# The entries of a fence. Readings between LOW and HIGH are familiar, and those between FLOOR and
# CEILING plausible.
MEDIAN, LOW, HIGH, FLOOR, CEILING, PREVIOUS = range(6)
LEAP = 4.0
"""A reading may always be this many times as far from the median as the one before it."""


@inlined
def season_at(profile: Array, period: float, step: int) -> float:
    return profile[int(step % period / period * len(profile) + 0.5) % len(profile)] if period else 0.0


@inlined
def admit(fence: Array, reading: float) -> float:
    """The reading, or NaN if it is absurd. A second one like it is believed."""
    if math.isnan(reading):
        return reading
    reach = fence[MEDIAN] + LEAP * (fence[PREVIOUS] - fence[MEDIAN])
    fence[PREVIOUS] = reading
    return reading if min(fence[FLOOR], reach) <= reading <= max(fence[CEILING], reach) else math.nan


@compiled
def clean(readings: Array, fence: Array, profile: Array, period: float, first_step: int) -> Array:
    """Readings with the absurd ones and the season taken out."""
    out = np.empty(len(readings))
    for i in range(len(out)):
        out[i] = admit(fence, readings[i]) - season_at(profile, period, first_step + i)
    return out


@compiled
def images_of(anomalies: Array, transform: Array) -> Array:
    out = np.empty(len(anomalies))
    for i in range(len(out)):
        out[i] = look_up(transform, 0, anomalies[i])
    return out


# The rows of an epoch's steps, and of the sums of its TPDF.
ANOMALY, ENTERING, LEAVING = range(3)
THRESHOLD, TOTAL, SIZE = range(3)


@compiled
def learn(
    readings: Array,
    start: int,
    stop: int,
    patience: int,
    fence: Array,
    profile: Array,
    period: float,
    transform: Array,
    steps: Array,
    sums: Array,
) -> tuple[int, int]:
    """Take in readings[start:stop], or stop at the unfamiliar one that uses up `patience`.

    Return where it stopped, and the patience that is left. steps[ENTERING] begins with the last
    images of the window, one for each lag, and steps[LEAVING] with its first.
    """
    lags = sums.shape[1]
    for t in range(start, stop):
        reading = admit(fence, readings[t])
        steps[ANOMALY, t] = anomaly = reading - season_at(profile, period, t)
        steps[ENTERING, t + lags] = new = look_up(transform, 0, anomaly)
        old = steps[LEAVING, t]
        for k in range(lags):
            _count(sums, k, new, steps[ENTERING, t + lags - 1 - k], 1.0)
            _count(sums, k, old, steps[LEAVING, t + 1 + k], -1.0)
        patience -= reading < fence[LOW] or reading > fence[HIGH]
        if not patience:
            return t + 1, 0
    return stop, patience


@inlined
def _count(sums: Array, k: int, a: float, b: float, sign: float) -> None:
    radius = a * a + b * b
    if radius > sums[THRESHOLD, k]:  # never with a NaN
        sums[TOTAL, k] += sign * a * b / radius
        sums[SIZE, k] += sign


@inlined
def transformed_linear(weights: Array, latest: Array, image: float, median: float) -> float:
    """⊕ b_j ∘ X_(t+1−j), given τ⁻¹ of the earlier X in `latest`. In a gap, X fades to the median."""
    real = latest[0] + 0.2 * (median - latest[0]) if math.isnan(image) else tau_inverse(image)
    return tau(convolve(weights, latest, real))


@compiled
def predict_window(images: Array, weights: Array, latest: Array, median: float) -> Array:
    out = np.empty(len(images))
    for i in range(len(out)):
        out[i] = transformed_linear(weights, latest, images[i], median)
    return out


@compiled
def predict(
    rows: Rows,
    start: int,
    horizon: int,
    steps: Array,
    lags: int,
    profile: Array,
    period: float,
    transform: Array,
    weights: Array,
    latest: Array,
    median: float,
    threshold: float,
) -> None:
    """Begin the forecasts that follow the steps of an epoch from `start` on."""
    for i, row in enumerate(rows):
        t = start + i
        row["reading"], row["image"] = steps[ANOMALY, t], steps[ENTERING, t + lags]
        predictor = transformed_linear(weights, latest, row["image"], median)
        row["predictor"], row["large"] = look_up(transform, 1, predictor), predictor > threshold
        row["season"] = season_at(profile, period, t + horizon)
