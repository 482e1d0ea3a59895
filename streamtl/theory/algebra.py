"""Transformed-linear arithmetic on the positive half-line. Its zero is τ(0) = log 2."""

import numpy as np
from numpy.typing import ArrayLike

from streamtl.common import Array, StreamtlError


def tau(y: Array) -> Array:
    """τ(y) = log(1 + eʸ), from the real line onto the positive numbers."""
    return np.logaddexp(0.0, y)


def tau_inverse(x: Array) -> Array:
    """τ⁻¹(x) = log(eˣ − 1), in a form that neither overflows nor cancels."""
    return x + np.log(-np.expm1(np.negative(x)))


def add(x: ArrayLike, y: ArrayLike) -> Array:
    """x ⊕ y, which is close to x + y when both are large.

    >>> add([100, np.log(2)], 50)
    array([150.,  50.])
    """
    return to_positive(to_real(x) + to_real(y))


def subtract(x: ArrayLike, y: ArrayLike) -> Array:
    """x ⊖ y."""
    return to_positive(to_real(x) - to_real(y))


def multiply(a: ArrayLike, x: ArrayLike) -> Array:
    """a ∘ x, for any real a."""
    return to_positive(np.multiply(a, to_real(x)))


def to_real(x: ArrayLike) -> Array:
    """τ⁻¹, refusing what is outside its domain. NaN, a missing value, passes through."""
    x = np.asarray(x, dtype=float)
    if (x <= 0).any() or np.isinf(x).any():
        raise StreamtlError("transformed-linear arithmetic takes finite values above 0")
    return tau_inverse(x)


def to_positive(y: Array) -> Array:
    """τ, kept from underflowing to 0, so that every result is a valid operand."""
    with np.errstate(invalid="ignore"):  # logaddexp warns of NaN
        return np.maximum(tau(y), np.finfo(float).smallest_subnormal)
