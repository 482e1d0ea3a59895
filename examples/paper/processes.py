"""The series of the paper's studies."""

from math import log, sqrt

import numpy as np
from scipy.special import wrightomega

BURN_IN = 1000


def absolute_garch(size, rng, alpha_0=0.2, alpha_1=0.5, beta_1=0.3):
    """The absolute values of a GARCH(1,1) process with Gaussian noise."""
    variance, values = alpha_0 / (1 - alpha_1 - beta_1), []
    for noise in rng.standard_normal(BURN_IN + size).tolist():
        values.append(sqrt(variance) * noise)
        variance = alpha_0 + alpha_1 * values[-1] ** 2 + beta_1 * variance
    return np.abs(values[BURN_IN:])


def logistic_chain(size, rng, dependence=0.4):
    """A Markov chain with unit Fréchet margins, whose neighbours have a bivariate logistic law.

    With s = 1/x and t = 1/y, the law is exp(−v) where v = (s^(1/a) + t^(1/a))^a. Then
    P(Y ≤ y | x) = exp(s − v) (s/v)^k with k = 1/a − 1, which Wright's ω function solves for v.
    """
    a, k, s, values = dependence, 1 / dependence - 1, rng.standard_exponential(), []
    for exponential in rng.standard_exponential(size).tolist():
        v = k * float(wrightomega((s + exponential) / k + log(s / k)))
        s = (v ** (1 / a) - s ** (1 / a)) ** a
        values.append(1 / s)
    return np.array(values)
