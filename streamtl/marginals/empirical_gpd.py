"""The default marginal: ranks in the body, a generalised Pareto law in the tail."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pydantic import Field

from streamtl.common import Array
from streamtl.marginals.base import Marginal


class EmpiricalGPD(Marginal):
    """Mid-ranks up to a threshold, and a generalised Pareto tail above it."""

    threshold_quantile: float = Field(0.95, ge=0.5, lt=1)

    def fit(self, values: Array) -> Callable[[Array], Array]:
        threshold, size, shape, scale = fit_tail(values, self.threshold_quantile)

        def to_frechet(y: Array) -> Array:
            ranks = (values.searchsorted(y, "left") + values.searchsorted(y, "right")) / 2
            tail = size * (1 + shape * np.maximum(y - threshold, 0) / scale) ** (-1 / shape)
            survival = np.where(y > threshold, tail, len(values) - ranks) / len(values)
            return (-np.log1p(-survival)) ** -0.5

        return to_frechet


class Tail(NamedTuple):
    """A generalised Pareto law, fitted to the `size` values above a threshold."""

    threshold: float
    size: int
    shape: float
    scale: float


def fit_tail(values: Array, quantile: float) -> Tail:
    """Fit sorted values above a quantile, by probability-weighted moments."""
    # Some values must be left above the threshold, even where the sensor saturates.
    threshold = min(values[int(quantile * len(values))], values[values.searchsorted(values[-1]) - 1])
    excess = values[values.searchsorted(threshold, "right") :] - threshold
    mean = excess.mean()
    weighted = np.mean(excess * (1 - (np.arange(len(excess)) + 0.65) / len(excess)))
    # The shape is kept positive: a bounded tail would send the next record to infinity.
    shape = min(max(2 - mean / (mean - 2 * weighted), 0.02), 0.9)
    return Tail(threshold, len(excess), shape, mean * (1 - shape))
