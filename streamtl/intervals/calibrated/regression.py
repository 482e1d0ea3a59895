"""The three fits behind the calibrated band. Features are rows, and the first is the constant 1."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.compiler import compiled, vectorised

_MEDIAN_RIDGE, _SPREAD_RIDGE = 2.0, 20.0  # in steps of data that say the coefficients are 0


def fit_median(features: Array, target: Array, weights: Array) -> Array:
    """Coefficients of least absolute deviation, by reweighted least squares."""
    penalty = _MEDIAN_RIDGE * features[:, :: len(target) // 500 + 1].var(axis=1)
    coefficients = _least_squares(features, target, weights, penalty)
    for _ in range(3):
        error = abs(target - combine(coefficients, features))
        reweighted = weights / np.maximum(error, 0.1 * error.mean() + 1e-9)
        coefficients = _least_squares(features, target, reweighted, penalty)
    return coefficients


def fit_spread(features: Array, errors: Array, weights: Array) -> Array:
    """Coefficients of the log of the root mean square error, by gamma regression with outliers capped."""
    squares = errors * errors + 1e-18
    coefficients, penalty = np.zeros(len(features)), np.full(len(features), _SPREAD_RIDGE)
    coefficients[0] = math.log(squares.mean() if len(squares) else 1e-18)
    for _ in range(3 if len(squares) >= 10 else 0):
        log_mean = combine(coefficients, features)
        step = np.minimum(squares * np.exp(-log_mean) - 1, 8)
        coefficients = _least_squares(features, log_mean + step, weights, penalty)
    return coefficients / 2


def fit_shape(errors: Array, weights: Array, probabilities: Array) -> Array:
    """Weighted quantiles, with exponential tails where the sample runs thin."""
    order = errors.argsort()
    errors, weights = errors[order], weights[order] / weights.sum()
    ranks = weights.cumsum() - weights / 2
    rare = min(max(3 * (weights * weights).sum(), 0.001), 0.025)
    low, inner_low, inner_high, high = np.interp([rare, 10 * rare, 1 - 10 * rare, 1 - rare], ranks, errors)
    decades_below, decades_above = np.log10(np.maximum(rare / np.array([probabilities, 1 - probabilities]), 1))
    body = np.interp(probabilities.clip(rare, 1 - rare), ranks, errors)
    return body - decades_below * max(inner_low - low, 0.2) + decades_above * max(high - inner_high, 0.2)


def _least_squares(features: Array, target: Array, weights: Array, penalty: Array) -> Array:
    gram, moments = _normal_equations(features, target, weights, penalty)
    return np.linalg.solve(gram, moments)


# These are not left to BLAS, whose rounding changes with its number of threads.
@vectorised
def _normal_equations(features: Array, target: Array, weights: Array, penalty: Array) -> tuple[Array, Array]:
    count, size = features.shape
    gram, moments, weighted = np.empty((count, count)), np.empty(count), np.empty(size)
    for j in range(count):
        for i in range(size):
            weighted[i] = weights[i] * features[j, i]
        moments[j] = _dot(weighted, target)
        for k in range(j + 1):
            gram[j, k] = gram[k, j] = _dot(weighted, features[k])
    for j in range(1, count):
        gram[j, j] += (penalty[j] + 1e-6) * gram[0, 0] / size
    return gram, moments


@vectorised
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled
def combine(coefficients: Array, features: Array) -> Array:
    total = np.zeros(features.shape[1])
    for j in range(len(coefficients)):
        for i in range(len(total)):
            total[i] += coefficients[j] * features[j, i]
    return total
