"""The base class of noise plugins."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from streamtl.common import Array
from streamtl.registry import Plugin


class Noise(Plugin):
    """The independent Z that drive a simulated model. Options are pydantic fields."""

    kind: ClassVar[str] = "noise"

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """`size` positive values with P(Z > z) ~ z⁻² for large z, drawn from `rng` alone."""
