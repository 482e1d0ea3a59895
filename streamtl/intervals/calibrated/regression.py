"""The three fits behind the calibrated band. Each feature is a row, and the first is the constant 1.

The linear algebra is not left to BLAS, whose rounding changes with its number of threads.
"""

import math

import numpy as np

from streamtl.common import Array
from streamtl.compiler import compiled, vectorised

_MEDIAN_RIDGE, _SPREAD_RIDGE = 2.0, 20.0  # in steps of data that say the coefficients are 0
_TINY = 1e-9
_BLOCK = 256  # steps whose features fit in the fastest cache


@vectorised
def fit_median(features: Array, target: Array, weights: Array) -> Array:
    """Coefficients of least absolute deviation, by reweighted least squares."""
    count, size = features.shape
    penalty, reweighted = np.empty(count), np.empty(size)
    for j in range(count):
        variance = _dot(features[j], features[j]) / size - (_dot(features[j], features[0]) / size) ** 2
        penalty[j] = _MEDIAN_RIDGE * variance
    coefficients = _least_squares(features, target, weights, penalty)
    for _ in range(4):
        errors = combine(coefficients, features)
        for i in range(size):
            errors[i] -= target[i]
        floor = 0.1 * typical_size(errors) + _TINY
        for i in range(size):
            reweighted[i] = weights[i] / (abs(errors[i]) if abs(errors[i]) > floor else floor)
        coefficients = _least_squares(features, target, reweighted, penalty)
    return coefficients


@vectorised
def fit_spread(features: Array, errors: Array, weights: Array) -> Array:
    """Coefficients of the log of the errors' size, by gamma regression with outliers capped.

    It fits the size to the power 1.5: squares would let a few outliers decide it.
    """
    count, size = features.shape
    coefficients, penalty, powers = np.zeros(count), np.full(count, _SPREAD_RIDGE), np.empty(size)
    for i in range(size):
        powers[i] = (abs(errors[i]) + _TINY) * math.sqrt(abs(errors[i]) + _TINY)
    coefficients[0] = math.log(typical_size(powers))
    for _ in range(3 if size >= 10 else 0):
        working = combine(coefficients, features)
        for i in range(size):
            working[i] += min(powers[i] * math.exp(-working[i]) - 1, 8.0)
        coefficients = _least_squares(features, working, weights, penalty)
    for j in range(count):
        coefficients[j] /= 1.5
    return coefficients


def fit_shape(errors: Array, weights: Array, probabilities: Array) -> Array:
    """Weighted quantiles, with exponential tails where the sample runs thin."""
    order = errors.argsort()
    errors, weights = errors[order], weights[order] / weights.sum()
    ranks = weights.cumsum() - weights / 2
    rare = min(max(3 * (weights * weights).sum(), 0.001), 0.025)
    low, inner_low, inner_high, high = np.interp([rare, 10 * rare, 1 - 10 * rare, 1 - rare], ranks, errors)
    decades_below, decades_above = np.log10(
        np.maximum(rare / np.array([probabilities, 1 - probabilities]), 1)
    )
    body = np.interp(probabilities.clip(rare, 1 - rare), ranks, errors)
    return body - decades_below * max(inner_low - low, 0.2) + decades_above * max(high - inner_high, 0.2)


@vectorised
def typical_size(values: Array) -> float:
    """The mean absolute value, with outliers capped, so that one jump of level cannot decide it."""
    size = math.inf
    for _ in range(3):
        total = 0.0
        for i in range(len(values)):
            total += abs(values[i]) if abs(values[i]) < 50 * size else 50 * size
        size = total / max(len(values), 1)
    return size + _TINY**2


@compiled
def combine(coefficients: Array, features: Array) -> Array:
    total = np.empty(features.shape[1])
    for i in range(len(total)):
        total[i] = coefficients[0]
    for j in range(1, len(coefficients)):
        for i in range(len(total)):
            total[i] += coefficients[j] * features[j, i]
    return total


@vectorised
def _least_squares(features: Array, target: Array, weights: Array, penalty: Array) -> Array:
    """Weighted ridge regression. The constant is not penalised."""
    count, size = features.shape
    gram, moments, weighted = np.zeros((count, count)), np.zeros(count), np.empty(_BLOCK)
    for start in range(0, size, _BLOCK):
        stop = min(start + _BLOCK, size)
        for j in range(count):
            block_weights, feature = weights[start:stop], features[j, start:stop]
            for i in range(stop - start):
                weighted[i] = block_weights[i] * feature[i]
            moments[j] += _dot(target[start:stop], weighted)
            for k in range(j, count):
                gram[j, k] += _dot(features[k, start:stop], weighted)
    for j in range(1, count):
        gram[j, j] += (penalty[j] + 1e-6) * gram[0, 0] / size + 1e-12 * gram[j, j]
    return _solve(gram, moments)


@vectorised
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled
def _solve(upper: Array, x: Array) -> Array:
    """Solve a positive definite system in place, by elimination on its upper triangle."""
    count = len(x)
    for j in range(count):
        for k in range(j + 1, count):
            factor = upper[j, k] / upper[j, j]
            x[k] -= factor * x[j]
            for m in range(k, count):
                upper[k, m] -= factor * upper[j, m]
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            x[j] -= upper[j, k] * x[k]
        x[j] /= upper[j, j]
    return x
