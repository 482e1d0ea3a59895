"""The sums behind the TPDF of a sliding window: built at a refit, then kept current in O(lags)."""

import math

import numpy as np
from numpy.typing import NDArray

from streamtl.common import Array
from streamtl.compiler import compiled, inlined

THRESHOLD, TOTAL, SIZE = range(3)
"""The rows of the sums, which have a column a lag: the fields of `theory.tpdf.TailPairs`."""


@inlined
def slide(sums: Array, entering: Array, leaving: Array, t: int) -> None:
    """Add the pairs that end at the window's new image, and take out those that begin at its old one."""
    lags = sums.shape[1]
    for k in range(lags):
        _count(sums, k, entering[t + lags], entering[t + lags - 1 - k], 1.0)
        _count(sums, k, leaving[t], leaving[t + 1 + k], -1.0)


@inlined
def _count(sums: Array, k: int, a: float, b: float, sign: float) -> None:
    radius = a * a + b * b
    if radius > sums[THRESHOLD, k]:  # never with a NaN
        sums[TOTAL, k] += sign * a * b / radius
        sums[SIZE, k] += sign


@compiled
def rebuild(images: Array, lags: int, radial_quantile: float, sieve: float) -> Array:
    """The sums of a window, with each lag's threshold at its radial quantile.

    `sieve` is a guess at a squared radius just below the thresholds. It changes only the speed.
    """
    sums, radii, firsts = np.zeros((3, lags)), np.empty(len(images)), np.empty(len(images), np.uintp)
    for k in range(lags):
        now, later, floor = images[: len(images) - k - 1], images[k + 1 :], sieve
        while True:
            kept, known = _sift(now, later, floor, radii, firsts)
            rank = min(max(int(radial_quantile * (known + 1)), 1), known) - 1 - (known - kept)
            if rank >= 0 or not floor:
                break
            floor = 0.0
        sums[THRESHOLD, k] = _select(radii, kept, rank) if known else math.inf
        for t in firsts[:kept]:
            _count(sums, k, now[t], later[t], 1.0)
    return sums


@compiled
def _sift(now: Array, later: Array, floor: float, radii: Array, firsts: NDArray[np.uintp]) -> tuple[int, int]:
    """List the pairs whose squared radius reaches the floor. Return their number, and that of all pairs."""
    kept, known = np.uintp(0), 0  # an unsigned index is not checked for counting from the end
    for t in range(len(later)):
        radius = now[t] * now[t] + later[t] * later[t]
        radii[kept], firsts[kept] = radius, t
        known += radius >= 0
        kept += np.uintp(radius >= floor)
    return np.intp(kept), known  # type: ignore[return-value]


@compiled
def _select(values: Array, size: int, rank: int) -> float:
    """The value of this rank, from 0, among the first `size`, which it overwrites. Quickselect."""
    while True:
        pivot, below, equal = values[size // 2], 0, 0
        for i in range(size):
            below += values[i] < pivot
            equal += values[i] == pivot
        if below <= rank < below + equal:
            return pivot
        side, kept = -1.0 if rank < below else 1.0, 0
        for i in range(size):
            value = values[kept] = values[i]
            kept += side * value > side * pivot
        size, rank = kept, rank if side < 0 else rank - below - equal
