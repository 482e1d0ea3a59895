"""The paper's marginal: a power transform."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from streamtl.common import Array
from streamtl.marginals.base import Marginal


class Hill(Marginal):
    """x = c^(−1/2) y^(α/2), with Hill's tail index α and the scale c of P(Y > y) ≈ c y^(−α).

    y is measured from the smallest value, so that negative readings have an image and the zero of
    the units does not matter.
    """

    threshold_quantile: float = Field(0.99, ge=0.5, lt=1)

    def fit(self, values: Array) -> Callable[[Array], Array]:
        heights = values[values > values[0]] - values[0]
        count = min(max(round((1 - self.threshold_quantile) * len(values)), 10), len(heights))
        top = heights[-count - 1 :]
        alpha = 1 / np.clip(np.log(top / top[0]).sum() / count, 0.05, 5)
        return lambda y: np.sqrt(len(values) / count) * ((y - values[0]) / top[0]) ** (alpha / 2)
