"""Transformed-linear ARMA models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from streamtl.common import Array, StreamtlError
from streamtl.theory.algebra import to_positive, to_real
from streamtl.theory.space import Element

Sampler = Callable[[int, np.random.Generator], Array]
_LARGEST_ROOT = 0.99999  # beyond this, ψ takes millions of terms to die out


def frechet(size: int, rng: np.random.Generator) -> Array:
    """The paper's noise: P(Z ≤ z) = exp(−z⁻²)."""
    return rng.standard_exponential(size) ** -0.5


@dataclass(frozen=True, init=False)
class ARMA:
    """X_t = ⊕ φ_i ∘ X_(t−i) ⊕ Z_t ⊕ θ_j ∘ Z_(t−j), where P(Z > z) ~ (scale / z)².

    Give `ar` (φ_1, …) alone for an AR(p), and `ma` (θ_1, …) alone for an MA(q).

    >>> ARMA(ma=[0.5]).tpdf(max_lag=2)
    array([1.25, 0.5 , 0.  ])
    """

    ar: tuple[float, ...]
    ma: tuple[float, ...]
    scale: float

    def __init__(self, ar: ArrayLike = (), ma: ArrayLike = (), scale: float = 1.0) -> None:
        if not 0 < scale < np.inf:
            raise StreamtlError(f"scale must be finite and above 0, not {scale}")
        vars(self).update(ar=_coefficients("ar", ar), ma=_coefficients("ma", ma), scale=float(scale))
        if self._largest_root() > _LARGEST_ROOT:
            raise StreamtlError(f"ar={list(self.ar)} is not causal and stationary, or too close to the edge")

    @property
    def psi(self) -> Array:
        """ψ_0 = 1, ψ_1, … of the MA(∞) form, until they fall below rounding."""
        # With a root of size r, ψ_j decays as rʲ times a polynomial of degree below p.
        decay = (40 + 5 * len(self.ar)) / -np.log(max(self._largest_root(), 1e-3)) if self.ar else 0
        return self._filter(np.r_[1.0, np.zeros(len(self.ar) + len(self.ma) + int(decay))])

    def tpdf(self, max_lag: int) -> Array:
        """σ(0), …, σ(max_lag). Divide by σ(0) to compare it with an estimate."""
        return Element(self.scale * self.psi).tpdf(max_lag)

    def simulate(self, size: int, noise: Sampler = frechet, seed: Any = 0) -> Array:
        """A stationary series with tail index 2. `noise(size, rng)` draws Z with P(Z > z) ~ z⁻²."""
        if size < 1:
            raise StreamtlError(f"size must be at least 1, not {size}")
        total = size + len(self.psi) - 1
        z = np.asarray(noise(total, np.random.default_rng(seed)), dtype=float)
        if z.shape != (total,) or not ((z > 0) & (z < np.inf)).all():
            raise StreamtlError("the noise must give as many values as asked for, all finite and above 0")
        return to_positive(self._filter(to_real(self.scale * z))[-size:])

    def _largest_root(self) -> float:
        return float(abs(np.roots([1, *np.negative(self.ar)])).max(initial=0))

    def _filter(self, z: Array) -> Array:
        y = np.convolve(z, [1, *self.ma])[: len(z)]
        if not self.ar:
            return y
        from scipy.signal import lfilter  # slow to import, and a fitted MA has no need of it

        return lfilter([1], [1, *np.negative(self.ar)], y)


def _coefficients(name: str, values: ArrayLike) -> tuple[float, ...]:
    row = np.atleast_1d(np.asarray(values, dtype=float))
    if row.ndim != 1 or not np.isfinite(row).all():
        raise StreamtlError(f"{name} must be one row of finite coefficients")
    return tuple(row.tolist())
