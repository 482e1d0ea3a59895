"""Readings so far from the rest that they may be faults. They are scored, but pointed out and not drawn."""

import numpy as np

from streamtl.common import Array
from streamtl.marginals.transform import in_order

_REACH = 4  # in ranges of the other readings


def split_strays(values: Array) -> tuple[Array, Array]:
    """Two copies of a series: the ordinary readings, and the strays. Each has NaN elsewhere."""
    ordered = in_order(values)
    rank = 2 + len(ordered) // 1000
    low, high = ordered[rank], ordered[-1 - rank]
    reach = _REACH * (high - low) or np.inf
    stray = (values < low - reach) | (values > high + reach)
    return np.where(stray, np.nan, values), np.where(stray, values, np.nan)
