"""An extended generalised Pareto marginal: one smooth law for all wet amounts, with no threshold."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from streamtl import Marginal

# The candidates. A positive shape leaves the tail unbounded, so that every record has an image.
SHAPES, POWERS = np.meshgrid(np.linspace(0.02, 0.8, 40), np.geomspace(0.2, 20, 40))


class ExtendedGPD(Marginal):
    """The lowest reading is dry. Amounts above it follow H(y)^power, with H a generalised Pareto law."""

    censor: float = Field(0.25, gt=0, le=0.9)
    """The share of the wet amounts that is too coarsely rounded to fit to."""

    def fit(self, values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        wet = values[values > values[0]] - values[0]
        share = len(wet) / len(values)
        shape, power, scale = self._match_quantiles(wet)

        def to_frechet(y: np.ndarray) -> np.ndarray:
            pareto = (1 + shape * (y - values[0]) / scale) ** (-1 / shape)
            survival = -share * np.expm1(power * np.log1p(-pareto))
            return (-np.log1p(-np.where(y > values[0], survival, (1 + share) / 2))) ** -0.5  # dry: mid-rank

        return to_frechet

    def _match_quantiles(self, wet: np.ndarray) -> tuple[float, float, float]:
        """Least squares on log quantiles, which crowd into the tail as far as the sample reaches."""
        p = 1 - np.geomspace(1 - self.censor, 3 / (len(wet) + 60), 30)
        shapes, powers = SHAPES.reshape(-1, 1), POWERS.reshape(-1, 1)
        log_scales = np.log(np.quantile(wet, p) * shapes / ((1 - p ** (1 / powers)) ** -shapes - 1))
        best = log_scales.var(axis=1).argmin()
        return SHAPES.flat[best], POWERS.flat[best], np.exp(log_scales[best].mean())
