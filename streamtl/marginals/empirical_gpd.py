"""The default marginal: ranks in the body, a generalised Pareto law in the tail."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from streamtl.common import Array
from streamtl.marginals.base import Marginal


class EmpiricalGPD(Marginal):
    """Mid-ranks up to a threshold, and a generalised Pareto tail above it."""

    threshold_quantile: float = Field(0.95, ge=0.5, lt=1)

    def fit(self, values: Array) -> Callable[[Array], Array]:
        # Some values must be left above the threshold, even where the sensor saturates.
        below_top = values[values.searchsorted(values[-1]) - 1]
        threshold = min(values[int(self.threshold_quantile * len(values))], below_top)
        excess = values[values.searchsorted(threshold, "right") :] - threshold
        shape, scale = _fit_gpd(excess)

        def to_frechet(y: Array) -> Array:
            ranks = (values.searchsorted(y, "left") + values.searchsorted(y, "right")) / 2
            tail = len(excess) * (1 + shape * np.maximum(y - threshold, 0) / scale) ** (-1 / shape)
            survival = np.where(y > threshold, tail, len(values) - ranks) / len(values)
            return (-np.log1p(-survival)) ** -0.5

        return to_frechet


def _fit_gpd(excess: Array) -> tuple[float, float]:
    """Shape and scale by probability-weighted moments.

    The shape is kept positive: a bounded tail would send the next record to infinity.
    """
    mean = excess.mean()
    weighted = np.mean(excess * (1 - (np.arange(len(excess)) + 0.65) / len(excess)))
    shape = float(np.clip(2 - mean / (mean - 2 * weighted), 0.02, 0.9))
    return shape, mean * (1 - shape)
