"""What the engine returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamtl.common import Array


class Forecast(NamedTuple):
    """One forecast in the sensor's units. During warm-up the bounds are NaN."""

    value: float
    lower: float
    upper: float
    large: bool
    """Whether the predictor is above the `large_quantile` of its own recent values."""


@dataclass(frozen=True, eq=False)
class ForecastTable:
    """The fields of many forecasts, as columns. During warm-up they are NaN, and `large` is False."""

    value: Array
    lower: Array
    upper: Array
    large: NDArray[np.bool_]
    probability: Array | None = None
    """The probability of a reading above the limit, if one was given."""

    def __len__(self) -> int:
        return len(self.value)
