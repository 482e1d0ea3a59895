"""Transformed-linear arithmetic on the positive half-line."""

import numpy as np

from streamtl.common import Array


# These two use ufuncs alone, so that the engine compiles the very same functions.
def tau(y: Array) -> Array:
    """τ(y) = log(1 + eʸ), from the real line onto the positive numbers."""
    return np.logaddexp(0.0, y)


def tau_inverse(x: Array) -> Array:
    """τ⁻¹(x) = log(eˣ − 1), in a form that neither overflows nor cancels."""
    return x + np.log(-np.expm1(-x))
