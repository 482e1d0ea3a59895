"""Private: how kernels are compiled, and the two small ones that the others share."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from streamtl.common import Array

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F, **options: Any) -> F:
    """Compile on first use, without the GIL, and keep the result on disk if anywhere can be written."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)


def inlined(function: F) -> F:
    """Like `compiled`, for a small step of other kernels, which a call would cost more than it does."""
    return compiled(function, forceinline=True)


def vectorised(function: F) -> F:
    """Like `compiled`, but sums may be reordered to use the processor's vector units."""
    return compiled(function, fastmath={"reassoc", "contract"})


@inlined
def look_up(table: Array, source: int, x: float) -> float:
    """Interpolate in a table of two rising rows, from row `source` to the other. It is flat at the ends."""
    target, i, count = 1 - source, 0, table.shape[1]
    if x < table[source, 0]:
        return table[target, 0]
    if x >= table[source, count - 1]:
        return table[target, count - 1]
    while count > 1:  # bisection by arithmetic: branches on readings cannot be predicted
        half = count >> 1
        i += half * (table[source, i + half] <= x)
        count -= half
    i = min(i, table.shape[1] - 2)  # for NaN, which then stays NaN
    share = (x - table[source, i]) / (table[source, i + 1] - table[source, i])
    return table[target, i] + share * (table[target, i + 1] - table[target, i])


@inlined
def convolve(weights: Array, latest: Array, x: float) -> float:
    """Push x onto the front of `latest`, and return their weighted sum."""
    total = 0.0
    for j in range(len(weights)):
        total += weights[j] * x
        latest[j], x = x, latest[j]
    return total
