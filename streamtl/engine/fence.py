"""Which readings are absurd, so that one glitch cannot own the tail of a whole window."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.engine.kernels import LEAP


def fit_fence(ordered: Array) -> Array:
    """The fence that `kernels.admit` applies, from sorted readings that may hold a few glitches themselves."""
    median, rank = ordered[len(ordered) // 2], 2 + len(ordered) // 1000
    inner = min(10 * rank, len(ordered) // 4)
    low, high = ordered[rank], ordered[-1 - rank]

    def reach(far: float, near: float) -> float:
        # A tail that grows by this ratio in one decade of rarity is given three decades more.
        growth = min(far / near, 5) ** 3 if near else 125 * bool(far)
        return max(growth, LEAP) * max(far, (high - low) / 2) or math.inf

    floor = median - reach(median - low, median - ordered[inner])
    ceiling = median + reach(high - median, ordered[-1 - inner] - median)
    return np.array([median, low, high, floor, ceiling, median])
