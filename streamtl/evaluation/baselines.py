"""The simple methods that streamtl has to beat.

Each takes a fold and the probabilities of the two bounds, and gives three rows: value, lower, upper.
"""

import numpy as np
from scipy.special import ndtri, ndtri_exp

from streamtl.common import Array
from streamtl.evaluation.folds import Fold, Mask
from streamtl.marginals.transform import Transform

_LAGS, _QUANTILE_LAGS = 10, 3
_CORNERS = np.geomspace(0.1, 0.001, 60)


def persistence(fold: Fold, bounds: Array) -> Array:
    """The latest reading, with the quantiles of past changes: after large readings, or after the rest."""
    return _by_regime(fold, fold.latest, bounds)


def ar(fold: Fold, bounds: Array) -> Array:
    """AR(10), with the quantiles of all its residuals."""
    return _with_residuals(fold, _autoregress(fold, fold.readings), bounds, fold.training)


def ar_tail(fold: Fold, bounds: Array) -> Array:
    """AR(10), with the quantiles of its residuals after large readings, or after the rest."""
    return _by_regime(fold, _autoregress(fold, fold.readings), bounds)


def quantile_ar(fold: Fold, bounds: Array) -> Array:
    """Linear quantile regression on three lags."""
    centre, unit = _centre_and_unit(fold.readings[fold.training])
    series = (fold.readings - centre) / unit
    features = fold.features(series, _QUANTILE_LAGS)
    inputs, target = features.compress(fold.training, axis=1), series[fold.training]
    value, *ends = (_fit_quantile(inputs, target, p) @ features for p in (0.5, *bounds))
    slack = 2 * _CORNERS[-1]  # or a bound could stop a hair short of a tie, such as no rain, and miss it all
    return centre + unit * np.array([value, np.minimum(*ends) - slack, np.maximum(*ends) + slack])


def gaussian(fold: Fold, bounds: Array) -> Array:
    """AR(10) on normal scores, with a Gaussian interval: the comparison in the paper."""
    readings, images = Transform.fit("empirical-gpd", fold.past)
    knots = ndtri_exp(-(images**-2.0))
    scores = np.where(np.isnan(fold.readings), np.nan, np.interp(fold.readings, readings, knots))
    mean = _autoregress(fold, scores)
    offsets = np.std((scores - mean)[fold.training]) * ndtri(np.r_[0.5, bounds])
    return np.interp(mean + offsets[:, None], knots, readings)


BASELINES = {
    method.__name__.replace("_", "-"): method for method in (persistence, ar, ar_tail, quantile_ar, gaussian)
}


def _with_residuals(fold: Fold, value: Array, bounds: Array, steps: Mask) -> Array:
    return value + np.r_[0, np.quantile((fold.readings - value)[steps], bounds)][:, None]


def _by_regime(fold: Fold, value: Array, bounds: Array) -> Array:
    rows = np.full((3, len(value)), np.nan)
    for regime in fold.large, ~fold.large:
        if (steps := regime & fold.training).any():
            rows = np.where(regime, _with_residuals(fold, value, bounds, steps), rows)
    return rows


def _autoregress(fold: Fold, series: Array) -> Array:
    centre, unit = _centre_and_unit(series[fold.training])
    series = (series - centre) / unit
    features = fold.features(series, _LAGS)
    inputs = features.compress(fold.training, axis=1)
    return centre + unit * (_solve(inputs @ inputs.T, inputs @ series[fold.training]) @ features)


def _centre_and_unit(sample: Array) -> tuple[float, float]:
    """Regressions run in these units, so that their rounding does not depend on the sensor's."""
    centre = float(np.median(sample))
    return centre, float(abs(sample - centre).mean()) or 1.0


def _fit_quantile(inputs: Array, target: Array, probability: float) -> Array:
    """Minimise the pinball loss by Hunter and Lange's reweighting, with its corner ever less rounded."""
    coefficients = _solve(inputs @ inputs.T, inputs @ target)
    pull = (2 * probability - 1) * inputs.sum(axis=1)
    for corner in _CORNERS:
        weighted = inputs / np.maximum(abs(target - coefficients @ inputs), corner)
        coefficients = _solve(weighted @ inputs.T, weighted @ target + pull)
    return coefficients


def _solve(gram: Array, moments: Array) -> Array:
    """A touch of ridge allows for lags that are constant, or copies of each other."""
    ridge = np.diag(1e-10 * gram.diagonal() + 1e-12)
    return np.linalg.solve(gram + ridge, moments).astype(float)
