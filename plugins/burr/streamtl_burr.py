"""Burr noise: a body that can be tuned, under a tail that stays the same."""

import numpy as np
from pydantic import Field

from streamtl import Noise


class Burr(Noise):
    """P(Z > z) = (1 + z^shape)^(−2 / shape), which tends to z⁻² whatever the shape."""

    shape: float = Field(2.0, ge=1, le=20)
    """1 is the Lomax law, densest at 0; 2 is the log-logistic; higher ones approach the Pareto law."""

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        # −log P(Z > z) is exponential, and expm1 keeps the smallest values apart from 0.
        return np.expm1(rng.exponential(size=size) * self.shape / 2) ** (1 / self.shape)
