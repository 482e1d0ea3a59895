"""The three fits behind the calibrated band. Features are rows, and the first is the constant 1."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.compiler import compiled, vectorised


def fit_median(features: Array, target: Array, weights: Array, ridge: float) -> Array:
    """Coefficients of least absolute deviation, by reweighted least squares."""
    coefficients, reweighted = np.zeros(len(features)), weights
    penalty = ridge * _variances(features)
    for _ in range(T.it):
        coefficients = _least_squares(features, target, reweighted, penalty)
        error = abs(target - combine(coefficients, features))
        reweighted = weights / np.maximum(error, 0.1 * error.mean() + 1e-9)
    return coefficients


def fit_spread(features: Array, size: Array, weights: Array, ridge: float) -> Array:
    """Coefficients of the log of the mean size of an error, by gamma regression with outliers capped."""
    coefficients, penalty = np.zeros(len(features)), np.full(len(features), ridge)
    coefficients[0] = math.log(size.mean() + 1e-9 if len(size) else 1e-9)
    for _ in range(T.git if len(size) >= 10 else 0):
        log_mean = combine(coefficients, features)
        step = np.minimum((size + 1e-9) * np.exp(-log_mean) - 1, T.cap)
        coefficients = _least_squares(features, log_mean + step, weights, penalty)
    return coefficients


def fit_shape(errors: Array, weights: Array, probabilities: Array) -> Array:
    """Weighted quantiles, with exponential tails where the sample runs thin."""
    order = errors.argsort()
    errors, weights = errors[order], weights[order] / weights.sum()
    ranks = weights.cumsum() - weights / 2
    rare = min(max(3 * (weights * weights).sum(), 0.001), 0.025)
    low, inner_low, inner_high, high = np.interp([rare, 10 * rare, 1 - 10 * rare, 1 - rare], ranks, errors)
    decades_below, decades_above = np.log10(np.maximum(rare / np.array([probabilities, 1 - probabilities]), 1))
    body = np.interp(probabilities.clip(rare, 1 - rare), ranks, errors)
    return body - decades_below * max(inner_low - low, T.ts) + decades_above * max(high - inner_high, T.ts)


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


def _variances(features: Array) -> Array:
    return features[:, :: len(features[0]) // 500 + 1].var(axis=1)


from streamtl.intervals.calibrated import knobs as T
