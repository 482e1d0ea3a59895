"""What a marginal plugin is."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

from streamtl.common import Array
from streamtl.registry import Plugin


class Marginal(Plugin):
    """Puts readings on the Fréchet scale, where P(X > x) is about x⁻² for large x."""

    kind: ClassVar[str] = "marginal"

    @abstractmethod
    def fit(self, values: Array) -> Callable[[Array], Array]:
        """Return an increasing function from the sensor's units to the positive numbers.

        `values` is sorted, has no NaN, and holds at least two distinct numbers. The function is
        called once, on points in and above their range; the engine interpolates and inverts it.
        """
