"""Fréchet noise."""

import numpy as np

from streamtl.common import Array
from streamtl.noises.base import Noise
from streamtl.theory.models import frechet


class Frechet(Noise):
    """The paper's noise: P(Z ≤ z) = exp(−z⁻²)."""

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return frechet(size, rng)
