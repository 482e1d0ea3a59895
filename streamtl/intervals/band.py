"""A fitted interval, in a form that compiled code can apply at every reading."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamtl.common import Array, StreamtlError
from streamtl.compiler import compiled, inlined, look_up

Rows = NDArray[np.void]
ROW = np.dtype(
    # From the engine: the latest reading and its Fréchet image, the predictor, the season at the target.
    [(name, "f8") for name in ("reading", "image", "predictor", "season")]
    # From the band. A quantile is centre + offset × spread on the band's scale, held between the
    # walls. The pairs are for the lower and the upper side, and the regime picks a row of offsets.
    + [("centre", "f8"), ("spread", "f8", (2,)), ("wall", "f8", (2,)), ("regime", "i8")]
    # The fields of a Forecast: three from `bound`, and one from the engine.
    + [("value", "f8"), ("lower", "f8"), ("upper", "f8"), ("large", "?")],
    align=True,
)
"""One forecast, filled in on its way from the engine through the band."""


class Band:
    """Quantiles at fixed offsets from the predictor.

    `offsets` rise, one for each of `Past.probabilities`. `large_offsets`, if given, serve where the
    predictor is large. Both are in the sensor's units, or on `scale`: a rising table
    `(readings, scores)` that is interpolated, and whose ends no quantile passes.
    """

    def __init__(
        self,
        offsets: ArrayLike,
        large_offsets: ArrayLike | None = None,
        scale: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        self._offsets = _rising("offsets", offsets, offsets if large_offsets is None else large_offsets)
        self._scale = np.empty((2, 0)) if scale is None else _rising("scale", *scale)

    def _follow(self, rows: Rows) -> None:
        """Place the band in the next rows of the stream. Built-ins that adapt override this."""
        _around_predictor(rows, self._scale)


def _rising(name: str, first: ArrayLike, second: ArrayLike) -> Array:
    if np.ndim(first) == 1 and np.size(first) and np.shape(first) == np.shape(second):
        table = np.array([first, second], dtype=float)
        rising = np.maximum.accumulate(table, axis=1)  # forgives rounding
        if np.isfinite(table).all() and (rising - table).max() <= 1e-12 * abs(table).max():
            return rising
    raise StreamtlError(f"a band's {name} must be finite, in rising order and of one length")


@inlined
def rescale(scale: Array, source: int, x: float) -> float:
    """From the sensor's units (source 0) to a band's scale, or back (source 1)."""
    return look_up(scale, source, x) if scale.shape[1] else x


@inlined
def place(row: np.void, centre: float, regime: int) -> None:
    """A band with no walls, whose offsets are in the units of its scale."""
    row["centre"], row["regime"] = centre, regime
    row["spread"][0], row["spread"][1] = 1.0, 1.0
    row["wall"][0], row["wall"][1] = -math.inf, math.inf


@compiled
def _around_predictor(rows: Rows, scale: Array) -> None:
    for row in rows:
        place(row, rescale(scale, 0, row["predictor"]), int(row["large"]))


@inlined
def quantile(row: np.void, scale: Array, offset: float) -> float:
    """The reading that lies `offset` spreads from the centre."""
    score = row["centre"] + offset * row["spread"][int(offset > 0)]
    return min(max(rescale(scale, 1, score), row["wall"][0]), row["wall"][1]) + row["season"]


@compiled
def bound(rows: Rows, scale: Array, ends: Array) -> None:
    """Fill in each forecast, given the offsets of the interval's two ends in each regime."""
    for row in rows:
        low, high = ends[row["regime"], 0], ends[row["regime"], 1]
        row["lower"] = quantile(row, scale, low)
        row["value"] = quantile(row, scale, min(max(0.0, low), high))
        row["upper"] = quantile(row, scale, high)


@compiled
def offsets_of(rows: Rows, scale: Array, limit: float, out: Array) -> None:
    """The inverse of `quantile`: how many spreads from each centre a limit lies."""
    for i, row in enumerate(rows):
        reading = limit - row["season"]
        distance = rescale(scale, 0, reading) - row["centre"]
        out[i] = distance / row["spread"][int(distance > 0)]
        if reading < row["wall"][0] or (scale.shape[1] and reading < scale[0, 0]):
            out[i] = -math.inf
        elif reading >= row["wall"][1] or (scale.shape[1] and reading >= scale[0, -1]):
            out[i] = math.inf
