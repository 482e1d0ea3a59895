"""A fitted interval, in a form that compiled code can apply at every reading."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamtl.common import Array, StreamtlError
from streamtl.compiler import bind, compiled, inlined, look_up

Rows = NDArray[np.void]
ROW = np.dtype(
    [
        # From the engine. A pair is for the lower and the upper side.
        ("reading", "f8"),  # the latest, less its season
        ("image", "f8"),
        ("predictor", "f8"),
        ("season", "f8"),  # at the target
        ("wall", "f8", (2,)),  # no quantile passes these
        ("verge", "f8", (2,)),  # and a quantile past these is put on the wall
        # From the band. A quantile is centre + offset × spread on its scale; the regime picks the offsets.
        ("centre", "f8"),
        ("spread", "f8", (2,)),
        ("regime", "i8"),
        # The fields of a Forecast: three from `bound`, and one from the engine.
        ("value", "f8"),
        ("lower", "f8"),
        ("upper", "f8"),
        ("large", "?"),
    ],
    align=True,
)
"""One forecast, filled in on its way from the engine through the band."""
NO_ROWS = np.empty(0, ROW)
Follower = Callable[[Rows], None]
"""Completes the next rows of the stream. The built-in bands that adapt bring their own."""


class Band:
    """Quantiles at fixed offsets from the predictor.

    `offsets` rise, one for each of `Past.probabilities`. `large_offsets`, if given, serve where the
    predictor is large. Both are in the sensor's units, or on `scale`: a rising table
    `(readings, scores)` that is interpolated, and whose ends no quantile passes. The forecast's
    value is the median.
    """

    _relative = False
    """Whether offsets are shares of the predictor, which is then the value, as in the paper."""

    def __init__(
        self,
        offsets: ArrayLike,
        large_offsets: ArrayLike | None = None,
        scale: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        self._offsets = _rising("offsets", offsets, offsets if large_offsets is None else large_offsets)
        self._scale = np.empty((2, 0)) if scale is None else _rising("scale", *scale)

    def _follower(self, ends: Array) -> Follower:
        """`ends` has a row for each regime: the offsets of the lower end, the value and the upper end."""
        return bind(_around_predictor, self._scale, ends, self._relative, then=(NO_ROWS,))


def _rising(name: str, first: ArrayLike, second: ArrayLike) -> Array:
    if np.ndim(first) == 1 and np.size(first) and np.shape(first) == np.shape(second):
        table = np.array([first, second], dtype=float)
        rising = np.maximum.accumulate(table, axis=1)  # forgives rounding
        if np.isfinite(table).all() and (rising - table).max() <= 1e-12 * abs(table).max():
            return rising
    raise StreamtlError(f"a band's {name} must be finite, in rising order and of one length")


@inlined
def place(row: np.void, centre: float, spread: float, regime: int) -> None:
    row["centre"], row["regime"] = centre, regime
    row["spread"][0], row["spread"][1] = spread, spread


@compiled
def _around_predictor(scale: Array, ends: Array, relative: bool, rows: Rows) -> None:
    centres = look_up(scale[0], scale[1], rows["predictor"])
    for i in range(len(rows)):
        place(rows[i], centres[i], centres[i] if relative else 1.0, int(rows[i]["large"]))
    bound(scale, ends, rows)


@compiled
def quantiles(rows: Rows, scale: Array, offsets: Array) -> Array:
    """For each row in turn, the readings at its regime's offsets."""
    count = offsets.shape[1]
    scores = np.empty(len(rows) * count)
    for i in range(len(rows)):
        for k in range(count):
            offset = offsets[rows[i]["regime"], k]
            scores[i * count + k] = rows[i]["centre"] + offset * rows[i]["spread"][int(offset > 0)]
    readings = look_up(scale[1], scale[0], scores)
    for i in range(len(rows)):
        wall, verge = rows[i]["wall"], rows[i]["verge"]
        for at in range(i * count, (i + 1) * count):
            reading = readings[at] + rows[i]["season"]
            readings[at] = wall[0] if reading < verge[0] else wall[1] if reading > verge[1] else reading
    return readings


@inlined
def bound(scale: Array, ends: Array, rows: Rows) -> None:
    """Fill in the value and the interval of rows in which a band has been placed."""
    readings = quantiles(rows, scale, ends)
    for i in range(len(rows)):
        row = rows[i]
        row["value"] = value = readings[3 * i + 1]
        # Rounding could put the ends of a very narrow interval out of order.
        row["lower"], row["upper"] = min(readings[3 * i], value), max(readings[3 * i + 2], value)


def offsets_of(rows: Rows, scale: Array, limit: float) -> Array:
    """The inverse of `quantiles`: how many spreads from each centre a limit lies. Infinite past a wall."""
    readings = np.clip(limit, *rows["verge"].T) - rows["season"]
    under, over = limit < rows["wall"][:, 0], limit >= rows["wall"][:, 1]
    if scale.size:
        under, over = under | (readings < scale[0, 0]), over | (readings >= scale[0, -1])
    distances = look_up(scale[0], scale[1], readings) - rows["centre"]
    offsets = distances / np.where(distances > 0, rows["spread"][:, 1], rows["spread"][:, 0])
    return np.where(under, -np.inf, np.where(over, np.inf, offsets))
