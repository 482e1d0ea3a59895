"""The forecasts of one horizon through one epoch."""

import numpy as np

from streamtl.common import Array, StreamtlError
from streamtl.engine import kernels
from streamtl.engine.epoch import Epoch
from streamtl.intervals.band import ROW, Band, Rows, bound, offsets_of, quantile
from streamtl.intervals.base import Interval, Past, probability_grid
from streamtl.marginals.transform import Transform
from streamtl.theory.algebra import tau_inverse
from streamtl.theory.prediction import repair, toeplitz
from streamtl.theory.tpdf import tail_pairs


class Track:
    """A predictor and its band. It depends on the epoch alone, so it can be made when first asked for."""

    def __init__(self, epoch: Epoch, horizon: int) -> None:
        settings = epoch.settings
        anomalies, images = epoch.window()
        reach = min(horizon, len(images) // 4)  # the data say nothing of a horizon longer than this
        weights, explained = _project(epoch, images, reach)
        median = float(tau_inverse(np.interp(epoch.median, *epoch.transform)))
        latest = np.full(len(weights), median)
        predictor = kernels.predict_window(images, weights, latest, median)
        seen = predictor[~np.isnan(images)]
        rank = int(settings.large_quantile * len(seen))
        threshold = np.partition(seen, rank)[rank] * (1 + 1e-7)  # rounding must not break a tie

        transform = Transform(*epoch.transform)
        self._probabilities = probability_grid(settings.level)
        past = Past(
            anomalies, images, transform.inverse(predictor), predictor > threshold,
            reach, settings.level, self._probabilities, transform, explained, settings.seed,
        )  # fmt: skip
        self._band = Band(0 * past.probabilities) if epoch.constant else fit_band(settings.interval, past)
        ends = self._probabilities.searchsorted([(1 - settings.level) / 2, (1 + settings.level) / 2])
        self._ends = self._band._offsets.take(ends, axis=1)
        self._fixed = (
            horizon, epoch.steps, epoch.lags, epoch.profile, epoch.period, epoch.transform,
            weights, latest, median, threshold,
        )  # fmt: skip
        self._epoch, self._done, self._last = epoch, 0, np.zeros(1, ROW)

    def advance(self) -> Rows:
        """The forecasts made after each step since the last call or, if there is none, the latest."""
        if count := self._epoch.size - self._done:
            rows = self._last if count == 1 else np.empty(count, ROW)
            kernels.predict(rows, self._done, *self._fixed)
            self._band._follow(rows)
            bound(rows, self._band._scale, self._ends)
            self._done += count
            if count > 1:
                self._last[0] = rows[-1]
                return rows
        return self._last

    def quantile(self, row: np.void, probability: float) -> float:
        offset = np.interp(probability, self._probabilities, self._band._offsets[row["regime"]])
        return quantile(row, self._band._scale, float(offset))

    def exceedance(self, rows: Rows, limit: float) -> Array:
        """The probability of a reading above the limit, by each forecast."""
        offsets = np.empty(len(rows))
        offsets_of(rows, self._band._scale, float(limit), offsets)
        below = [np.interp(offsets, table, self._probabilities) for table in self._band._offsets]
        return np.where(np.isinf(offsets), offsets < 0, 1 - np.choose(rows["regime"], below))


def _project(epoch: Epoch, images: Array, horizon: int) -> tuple[Array, float]:
    """The predictor's weights b, and ‖X̂‖²."""
    order, raw = epoch.order, epoch.first_tpdf
    tpdf = repair(raw[: order + 1])
    further = tail_pairs(images, range(max(horizon, len(raw)), horizon + order), epoch.settings.radial_quantile)
    shrinkage = tpdf[1:].sum() / raw[1 : order + 1].sum() if tpdf[1:].any() else 1.0
    target = shrinkage * np.r_[raw[horizon : horizon + order], further.dependence]
    weights = np.linalg.solve(toeplitz(tpdf[:order]), target)
    explained = float(weights @ target)
    # Beyond one step the repair does not reach, and the predictor could claim more than all the tail.
    excess = max(explained / 0.95, 1.0) ** 0.5
    return weights / excess, explained / excess**2


def fit_band(interval: Interval, past: Past) -> Band:
    """Call a plugin, and name it if it fails."""
    try:
        band = interval.fit(past)
        if not isinstance(band, Band) or band._offsets.shape[1] != len(past.probabilities):
            raise StreamtlError("fit must return a Band with one offset for each of past.probabilities")
    except Exception as error:
        raise StreamtlError(f"the interval {type(interval).__name__} failed: {error}") from error
    return band
