"""Summaries of a series' tail, with standard errors that allow for the clustering of extremes.

In all of them NaN marks a missing value, and the result is NaN if nothing exceeds the threshold.
"""

from math import isqrt, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamtl.common import Array, StreamtlError


class Estimate(NamedTuple):
    value: float
    standard_error: float


def chi(x: ArrayLike, lag: int = 1, quantile: float = 0.95) -> Estimate:
    """χ(lag): the chance that a value is above the quantile, given that the one `lag` before it is."""
    x, threshold = _with_threshold(x, quantile)
    if not 0 < lag < len(x):
        raise StreamtlError(f"lag must be at least 1 and below the number of values, not {lag}")
    first, second = x[:-lag], x[lag:]
    given = (first > threshold) & ~np.isnan(second)
    return _ratio(given & (second > threshold), given)


def hill(x: ArrayLike, quantile: float = 0.99) -> Estimate:
    """Hill's estimate of the tail index α, from the values above the quantile."""
    x, threshold = _with_threshold(x, quantile)
    if threshold <= 0:
        raise StreamtlError(f"Hill's estimator needs a positive {quantile} quantile, not {threshold:g}")
    return _ratio(x > threshold, np.log(np.fmax(x / threshold, 1)))


def mean_run_length(x: ArrayLike, quantile: float = 0.95) -> Estimate:
    """The mean number of consecutive values above the quantile. A missing value ends a run.

    >>> mean_run_length([0, 5, 6, 7, 0, 0, 8, 0], quantile=0.5).value
    2.0
    """
    x, threshold = _with_threshold(x, quantile)
    above = np.r_[False, x > threshold, False]
    starts, ends = np.flatnonzero(np.diff(above)).reshape(-1, 2).T
    lengths = np.bincount(starts, ends - starts, len(x))  # each run counts where it starts
    return _ratio(lengths, lengths > 0)


def sum_quantile(x: ArrayLike, terms: int = 12, quantile: float = 0.95) -> Estimate:
    """A quantile of the overlapping sums of `terms` consecutive values."""
    x = _as_series(x)
    if not 0 < terms <= len(x):
        raise StreamtlError(f"terms must be from 1 to the number of values, not {terms}")
    sums, value = _with_threshold(np.convolve(x, np.ones(terms), "valid"), quantile)
    # Woodruff's method: carry the error of the share above the quantile through the quantile function.
    error = _ratio(sums > value, ~np.isnan(sums)).standard_error
    if np.isnan(error):
        return Estimate(value, nan)
    low, high = np.nanquantile(sums, np.clip([quantile - error, quantile + error], 0, 1))
    return Estimate(value, float(high - low) / 2)


def _as_series(x: ArrayLike) -> Array:
    x = np.asarray(x, dtype=float)
    if x.ndim != 1 or np.isinf(x).any() or np.isnan(x).all():
        raise StreamtlError("x must be one series of finite values, with enough of them not missing")
    return x


def _with_threshold(x: ArrayLike, quantile: float) -> tuple[Array, float]:
    if not 0 < quantile < 1:
        raise StreamtlError(f"quantile must be between 0 and 1, not {quantile}")
    x = _as_series(x)
    return x, float(np.nanquantile(x, quantile))


def _ratio(numerator: NDArray, denominator: NDArray) -> Estimate:
    """Σ numerator / Σ denominator. Its error treats blocks of √n steps, not steps, as independent."""
    total = float(denominator.sum())
    if not total:
        return Estimate(nan, nan)
    value = float(numerator.sum()) / total
    edges = np.arange(0, len(numerator), isqrt(len(numerator)))
    blocks = np.count_nonzero(np.add.reduceat(denominator, edges))
    if blocks < 2:
        return Estimate(value, nan)
    residuals = np.add.reduceat(numerator - value * denominator, edges)
    return Estimate(value, float(np.sqrt(residuals @ residuals * blocks / (blocks - 1))) / total)
