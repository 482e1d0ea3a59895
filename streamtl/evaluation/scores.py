"""Scoring forecasts, and telling a real difference from noise."""

from math import isqrt, sqrt
from typing import Literal

import numpy as np
from pydantic import BaseModel
from scipy.special import ndtr, stdtrit

from streamtl.common import Array
from streamtl.evaluation.folds import Mask

OURS = "streamtl"
_RESAMPLES = 2_000
_FEWEST_STEPS, _FEWEST_BLOCKS = 30, 5


class Scores(BaseModel, frozen=True):
    """One method's means over some steps. All but the coverage are in the sensor's units."""

    coverage: float
    width: float
    score: float
    """Winkler's interval score: the width, plus 2 / (1 - level) times the distance of a miss."""
    error: float
    """The absolute error of the point forecast."""


class Comparison(BaseModel, frozen=True):
    """Every method on the same steps, and streamtl against the baseline with the lowest score."""

    steps: int
    methods: dict[str, Scores]
    best_baseline: str
    ratio: float
    """streamtl's score over that baseline's, so below 1 wins."""
    ratio_range: tuple[float, float]
    coverage_range: tuple[float, float]
    """95% confidence intervals, for the ratio and for streamtl's coverage."""
    outcome: Literal["better", "worse", "within noise"]


def compare(values: Array, forecasts: dict[str, Array], steps: Mask, level: float) -> Comparison | None:
    """Score each method's rows of value, lower and upper. None if the steps are too few to judge by."""
    # Errors cluster, so the bootstrap draws blocks of √n steps in a row.
    blocks = np.unique(np.flatnonzero(steps) // isqrt(len(steps)), return_index=True)[1]
    if steps.sum() < _FEWEST_STEPS or len(blocks) < _FEWEST_BLOCKS:
        return None
    terms = {name: _terms(values[steps], rows[:, steps], level) for name, rows in forecasts.items()}
    methods = {name: Scores(**{k: v.mean() for k, v in each.items()}) for name, each in terms.items()}
    best = min((name for name in methods if name != OURS), key=lambda name: methods[name].score)
    ours = terms[OURS]
    low, high = _ratio_range(ours["score"], terms[best]["score"], blocks)
    return Comparison(
        steps=steps.sum(),
        methods=methods,
        best_baseline=best,
        ratio=float(_ratio(methods[OURS].score, methods[best].score)),
        ratio_range=(low, high),
        coverage_range=_ratio_range(ours["coverage"], np.ones(steps.sum()), blocks),
        outcome="better" if high < 1 else "worse" if low > 1 else "within noise",
    )


def miss(values: Array, lower: Array, upper: Array) -> Array:
    """How far each reading fell outside its interval: 0 if the interval held."""
    return abs(values - np.clip(values, lower, upper))


def _terms(values: Array, rows: Array, level: float) -> dict[str, Array]:
    value, lower, upper = rows
    outside = miss(values, lower, upper)
    return {
        "coverage": np.where(outside == 0, 1.0, 0.0),
        "width": upper - lower,
        "score": upper - lower + 2 / (1 - level) * outside,
        "error": abs(values - value),
    }


def _ratio_range(numerator: Array, denominator: Array, blocks: np.ndarray) -> tuple[float, float]:
    count = len(blocks)
    draws = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    ratios = _ratio(
        *(np.add.reduceat(terms, blocks)[draws].sum(axis=1) for terms in (numerator, denominator))
    )
    # Plain percentiles are too close together when blocks are few, so they are widened as Student's t is.
    tail = ndtr(stdtrit(count - 1, 0.025) * sqrt(count / (count - 1)))
    low, high = np.quantile(ratios, [tail, 1 - tail], method="nearest")
    return low, high


def _ratio(numerator: Array | float, denominator: Array | float) -> Array:
    """Two perfect scores, as on a stuck sensor, are a draw."""
    with np.errstate(all="ignore"):
        return np.where(numerator == denominator, 1.0, np.divide(numerator, denominator))
