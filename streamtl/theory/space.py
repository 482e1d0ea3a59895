"""The inner product space V of transformed-linear combinations of independent noise."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from streamtl.common import Array, StreamtlError
from streamtl.theory.algebra import to_positive, to_real


class Element:
    """X = ⊕ ψ_j ∘ Z_j, held as its coefficients. The operators +, − and * stand for ⊕, ⊖ and ∘.

    >>> x = Element([3, -4])
    >>> x.norm(), x + 2 * Element([0, 1, 1]), x.positive_part()
    (5.0, Element([3.0, -2.0, 2.0]), Element([3.0]))
    """

    psi: Array
    """The image of X in ℓ¹, without trailing zeros."""

    def __init__(self, psi: ArrayLike) -> None:
        psi = np.array(psi, dtype=float)
        if psi.ndim != 1 or not np.isfinite(psi).all():
            raise StreamtlError("an element of V is one row of finite coefficients")
        self.psi = np.trim_zeros(psi, "b")

    def __add__(self, other: "Element") -> "Element":
        return Element(_rows([self, other]).sum(axis=0))

    def __sub__(self, other: "Element") -> "Element":
        return self + -other

    def __neg__(self) -> "Element":
        return -1 * self

    def __mul__(self, a: float) -> "Element":
        return Element(float(a) * self.psi)

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Element) and np.array_equal(self.psi, other.psi)

    def __repr__(self) -> str:
        return f"Element({self.psi.tolist()})"

    def inner(self, other: "Element") -> float:
        """⟨X, Y⟩: the sum of the products of the coefficients."""
        mine, theirs = _rows([self, other])
        return float(mine @ theirs)

    def norm(self) -> float:
        """‖X‖."""
        return float(np.linalg.norm(self.psi))

    def project(self, onto: Sequence["Element"]) -> "Element":
        """The transformed-linear combination of `onto` that is nearest to X."""
        rows = _rows([self, *onto])
        return Element(np.linalg.lstsq(rows[1:].T, rows[0])[0] @ rows[1:])

    def positive_part(self) -> "Element":
        """X* in V₊: the zero operator sets negative coefficients to 0, which leaves the tail as it was."""
        return Element(np.maximum(self.psi, 0))

    def lagged(self, lag: int) -> "Element":
        """X_(t−lag) of the stationary series X_t = ⊕ ψ_j ∘ Z_(t−j)."""
        return Element(np.pad(self.psi, (_checked_lag(lag), 0)))

    def tpdf(self, max_lag: int) -> Array:
        """σ(0), …, σ(max_lag) of that stationary series."""
        return lagged_products(self.positive_part().psi, max_lag)

    def evaluate(self, noise: ArrayLike) -> Array:
        """The value of X when Z_0, Z_1, … take the values along the last axis of `noise`."""
        z = np.atleast_1d(to_real(noise))
        if z.shape[-1] < len(self.psi):
            raise StreamtlError(f"this element needs {len(self.psi)} noise terms, not {z.shape[-1]}")
        return to_positive(z[..., : len(self.psi)] @ self.psi)


def inner_products(elements: Sequence[Element]) -> Array:
    """The matrix Γ = [⟨X_i, X_j⟩], which `innovations` takes."""
    rows = _rows(elements)
    return rows @ rows.T


def lagged_products(psi: Array, max_lag: int) -> Array:
    """γ(h) = Σ ψ_j ψ_(j+h) for h = 0, …, max_lag."""
    padded = np.pad(psi, (0, _checked_lag(max_lag)))
    return np.array([psi @ padded[lag : lag + len(psi)] for lag in range(max_lag + 1)])


def _checked_lag(lag: int) -> int:
    if lag < 0:
        raise StreamtlError(f"a lag must be at least 0, not {lag}")
    return lag


def _rows(elements: Sequence[Element]) -> Array:
    rows = np.zeros((len(elements), max((len(x.psi) for x in elements), default=0)))
    for row, x in zip(rows, elements, strict=True):
        row[: len(x.psi)] = x.psi
    return rows
