"""How a series is cut for the baselines: fit on a trailing window, forecast the next steps, move on."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from streamtl.common import Array

Mask = NDArray[np.bool_]

LARGE_QUANTILE = 0.95
_WINDOW, _FIRST, _STRIDE = 10_000, 3_000, 500
_FEWEST_PAIRS, _FEWEST_LARGE = 100, 20


class Fold:
    """A trailing window and the steps after it. Each array has one entry for each of these steps."""

    def __init__(self, values: Array, steps: slice, horizon: int) -> None:
        start = max(steps.start - _WINDOW, 0)
        self.steps, self.ahead = steps, slice(steps.start - start, None)
        """The steps to forecast, as places in the series and in the fold."""
        self.horizon, self.readings = horizon, values[start : steps.stop]
        self.latest = _delayed(self.readings, horizon)
        """The reading at the time of each step's forecast."""
        self.paired = ~np.isnan(self.readings + self.latest)
        # The fit ends when the first forecast is made, which is a horizon before the step that it is for.
        known = np.arange(len(self.readings)) <= self.ahead.start - horizon
        self.past = self.readings[known & ~np.isnan(self.readings)]
        self.training = known & self.paired
        threshold = np.quantile(self.past, LARGE_QUANTILE) if len(self.past) else np.inf
        self.large = self.latest > threshold
        if (self.large & self.training).sum() < _FEWEST_LARGE:
            self.large[:] = False  # too few to give a baseline a fair chance

    def features(self, series: Array, lags: int) -> Array:
        """Rows: the constant 1, then the series at forecast time and before it, held over gaps."""
        seen = np.flatnonzero(~np.isnan(series))
        held = np.repeat(series[seen], np.diff(np.r_[0, seen[1:], len(series)]))
        rows = [_delayed(held, self.horizon + lag, fill=held[0]) for lag in range(lags)]
        return np.array([np.ones(len(series)), *rows])


def folds(values: Array, horizon: int) -> Iterator[Fold]:
    """Those with enough to learn from and something to forecast. A short series is cut finer."""
    first = min(_FIRST, len(values) // 2)
    stride = max(first * _STRIDE // _FIRST, 1)
    for start in range(first, len(values), stride):
        fold = Fold(values, slice(start, min(start + stride, len(values))), horizon)
        if fold.training.sum() >= _FEWEST_PAIRS and fold.paired[fold.ahead].any():
            yield fold


def _delayed(series: Array, steps: int, fill: float = np.nan) -> Array:
    return np.r_[np.full(steps, fill), series][: len(series)]
