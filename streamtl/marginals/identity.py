"""The marginal for readings that need none."""

from collections.abc import Callable

from streamtl.common import Array
from streamtl.marginals.base import Marginal


class Identity(Marginal):
    """For readings that are on the Fréchet scale already."""

    def fit(self, values: Array) -> Callable[[Array], Array]:
        return lambda y: y
