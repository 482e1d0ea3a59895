"""The calibrated band's coefficients and memory, as records that compiled code can read."""

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]
CENTRE_FEATURES, SPREAD_FEATURES = 14, 12
LOWER, UPPER = 0, 1
LARGE = 2
"""Misses are counted in three strata: the two regimes, and the forecasts that are large."""

MODEL = np.dtype(
    [
        # Fitted at a refit. Sizes and positions are on the working scale, and a pair is (LOWER, UPPER).
        ("horizon", "i8"),
        ("period", "i8"),
        ("split", "f8"),  # a score above this is in regime 1
        ("highest_image", "f8"),  # above it, the image of a light tail grows too fast to regress on
        ("typical_change", "f8"),
        ("typical_error", "f8"),
        ("climate", "f8"),  # the spread of a forecast that knows nothing
        ("miss_rate", "f8"),  # the aim, on each side
        ("centre", "f8", (2, CENTRE_FEATURES)),  # by regime
        ("spread", "f8", (2, 2, SPREAD_FEATURES)),  # by regime and side
        ("ends", "f8", (2, 2)),  # the offsets of the interval, by regime and side
        ("reach", "f8", (2, 2)),  # the same at 95%, as distances
        ("margin", "f8", (2,)),  # how far the reach may pass the edge
        # Carried from reading to reading.
        ("clock", "i8"),
        ("age", "f8"),  # steps since the last reading
        ("log_image", "f8"),
        ("means", "f8", (3,)),
        ("volatility", "f8", (3,)),
        ("error", "f8"),
        ("gain", "f8", (3, 2)),  # the log of a correction of the spread, by stratum and side
        ("edge", "f8", (2,)),  # the lowest and highest score seen
    ]
)

RECENT = np.dtype(
    [(name, "f8") for name in ("score", "cycle", "centre", "cycle_error", "lower", "upper")]
    + [("stratum", "i8")]
)
"""One step in a ring of the recent ones."""


def new_model(horizon: int, period: int, first_score: float) -> tuple[Records, Records]:
    """A model in an array of one, and its ring, as if the stream had always stood at its first score."""
    models = np.zeros(1, MODEL)
    recent = np.zeros(1 << (period + horizon + 2).bit_length(), RECENT)  # so that `&` wraps an index
    models["horizon"], models["period"] = horizon, period
    recent["score"] = recent["cycle"] = recent["centre"] = models["means"] = first_score
    recent["cycle_error"] = models["volatility"] = models["error"] = 1
    recent["lower"] = np.nan
    return models, recent
