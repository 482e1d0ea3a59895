"""The paper's comparison: the classical interval on normal scores."""

import math

import numpy as np
from pydantic import Field
from scipy.special import ndtri, ndtri_exp

from streamtl.common import Array
from streamtl.compiler import bind, compiled, convolve, look_up
from streamtl.intervals.band import NO_ROWS, Band, Follower, Rows, bound, place
from streamtl.intervals.base import Interval, Past
from streamtl.marginals.empirical_gpd import EmpiricalGPD
from streamtl.marginals.transform import Transform
from streamtl.theory.prediction import predictor_weights


class Gaussian(Interval):
    """The best linear predictor of the normal scores, with a Gaussian interval from its squared error."""

    order: int = Field(10, ge=1, le=1_000)

    def fit(self, past: Past) -> Band:
        readings, images = Transform.fit(EmpiricalGPD(), past.readings)
        knots = ndtri_exp(-(images**-2.0))
        scores = np.nan_to_num(np.interp(past.readings, readings, knots))
        order, horizon = min(self.order, len(scores) // 4), past.horizon
        covariance = np.zeros(horizon + order)
        for lag in {*range(order), *range(horizon, horizon + order)}:
            covariance[lag] = (scores[lag:] * scores[: len(scores) - lag]).sum()
        weights = predictor_weights(covariance, order, horizon)
        error = max(covariance[0] - weights @ covariance[horizon:], 0) / np.isfinite(past.readings).sum()
        offsets = math.sqrt(error) * ndtri(past.probabilities)
        return _ScoreBand(offsets, (readings, knots), weights, scores[::-1][:order].copy())


class _ScoreBand(Band):
    """Centred on its own linear predictor."""

    def __init__(self, offsets: Array, scale: tuple[Array, Array], weights: Array, latest: Array) -> None:
        super().__init__(offsets, scale=scale)
        self._weights, self._latest = weights, latest

    def _follower(self, ends: Array) -> Follower:
        return bind(_autoregress, self._scale, ends, self._weights, self._latest, then=(NO_ROWS,))


@compiled
def _autoregress(scale: Array, ends: Array, weights: Array, latest: Array, rows: Rows) -> None:
    scores = look_up(scale[0], scale[1], rows["reading"])
    for i in range(len(rows)):
        place(rows[i], convolve(weights, latest, 0.0 if math.isnan(scores[i]) else scores[i]), 1.0, 0)
    bound(scale, ends, rows)
