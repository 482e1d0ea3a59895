"""Half-t noise."""

import numpy as np

from streamtl.common import Array
from streamtl.noises.base import Noise


class HalfT(Noise):
    """The size of a Student t with 2 degrees of freedom, which has much of its mass near 0."""

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        # P(|T| > z) = 1 − z / √(2 + z²) ~ z⁻², so the tail has unit scale as it stands.
        return abs(rng.standard_t(2, size))
