"""The tail pairwise dependence function (TPDF) of a sample."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamtl.common import Array, StreamtlError


class TailPairs(NamedTuple):
    """Lag by lag, the pairs (x_t, x_(t+h)) whose squared radius r² is above a threshold."""

    threshold: Array
    total: Array
    """The sum of x_t x_(t+h) / r²."""
    size: Array

    @property
    def dependence(self) -> Array:
        """σ(h): twice the mean product of the angles, and 0 where no pair is extreme."""
        return np.clip(2 * self.total / np.maximum(self.size, 1), 0, 1) * (self.size > 0)


def tail_pairs(x: Array, lags: Iterable[int], radial_quantile: float) -> TailPairs:
    """Threshold each lag at its own radial quantile. A NaN forms no pair."""
    square, complete, rows = x * x, not np.isnan(x).any(), []
    for lag in lags:
        radius = square[lag:] + square[: max(len(x) - lag, 0)]
        known = radius if complete else radius[radius == radius]
        rank = min(max(int(radial_quantile * (len(known) + 1)), 1), len(known)) - 1
        threshold = np.partition(known, rank)[rank] if len(known) else np.inf
        (extreme,) = (radius > threshold).nonzero()
        rows.append((threshold, (x[extreme] * x[extreme + lag] / radius[extreme]).sum(), len(extreme)))
    return TailPairs(*np.array(rows, dtype=float).reshape(-1, 3).T.copy())


def estimate_tpdf(
    x: ArrayLike, max_lag: int = 10, radial_quantile: float = 0.975, subtract_mean: bool = False
) -> Array:
    """Estimate σ(0), …, σ(max_lag) from a series on the Fréchet scale (tail index 2, σ(0) = 1).

    NaN marks a missing value. `subtract_mean` is the paper's bias correction: subtract the mean
    and clip at 0.

    >>> estimate_tpdf([1, 1, 1, 4, 3, 1, 1, 1, 1], max_lag=1, radial_quantile=0.8)
    array([1.  , 0.96])
    """
    x = np.asarray(x, dtype=float)
    if x.ndim != 1 or np.isinf(x).any() or (x < 0).any():
        raise StreamtlError("x must be one series of finite, non-negative values on the Fréchet scale")
    if not 0 <= max_lag < np.count_nonzero(~np.isnan(x)):
        raise StreamtlError(f"max_lag must be at least 0 and below the number of values, not {max_lag}")
    if not 0 < radial_quantile < 1:
        raise StreamtlError(f"radial_quantile must be between 0 and 1, not {radial_quantile}")
    if subtract_mean:
        x = np.maximum(x - np.nanmean(x), 0)
    x = np.ldexp(x, -np.frexp(np.nanmax(x))[1])  # exact, and keeps the squares in range
    return np.concatenate([[1.0], *_sifted_dependence(x, max_lag, radial_quantile)])


def _sifted_dependence(x: Array, max_lag: int, radial_quantile: float) -> Iterator[Array]:
    """What `tail_pairs` gives at each lag, sooner: it is shown only the pairs that could be extreme."""
    square = x * x
    sieve = np.nanquantile(square, radial_quantile)  # a radius is no less than either of its values
    for lag in range(1, max_lag + 1):
        radius = square[lag:] + square[:-lag]
        (kept,) = (radius >= sieve).nonzero()
        dropped = np.count_nonzero(radius < sieve)
        rank = int(radial_quantile * (len(kept) + dropped + 1)) - dropped
        if rank < 1:  # gaps or the ends took so many large pairs that the threshold fell through
            yield tail_pairs(x, [lag], radial_quantile).dependence
        else:
            ends = np.concatenate([x[kept], x[kept + lag]])
            yield tail_pairs(ends, [len(kept)], (rank + 0.5) / (len(kept) + 1)).dependence
