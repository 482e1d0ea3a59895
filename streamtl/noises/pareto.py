"""Pareto noise."""

import numpy as np

from streamtl.common import Array
from streamtl.noises.base import Noise


class Pareto(Noise):
    """An exact power law: P(Z > z) = z⁻² from z = 1."""

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return 1 + rng.pareto(2, size)  # NumPy's starts at 0
