"""Prediction error in polar geometry: the angular measure of (X̂, X) and the regions it gives."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamtl.common import Array, StreamtlError

_STALL = 40  # iterations before a fresh start
_RESTARTS = 200
_MARGIN = 0.05


def completely_positive_factors(tpdm: ArrayLike, columns: int = 5, count: int = 100, seed: int = 0) -> Array:
    """`count` random non-negative matrices B, each 2 × `columns`, with BBᵀ = `tpdm`.

    Groetzner and Dür's alternating projections, run on all the matrices at once.
    """
    scale, correlation = _standardise(tpdm)
    if columns < 2 or count < 1:
        raise StreamtlError(f"columns must be at least 2 and count at least 1, not {columns} and {count}")
    start = np.zeros((2, columns))
    start[:, :2] = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    rng, found = np.random.default_rng(seed), np.empty((0, 2, columns))
    for _ in range(_RESTARTS):
        rotations = _nearest_orthogonal(rng.normal(size=(count - len(found), columns, columns)))
        found = np.concatenate([found, _rotate_to_positive(start, rotations, _MARGIN * correlation)])
        if len(found) == count:
            return found * scale[:, None]
    raise StreamtlError(f"found too few positive factors at a tail correlation of {correlation:.3g}")


def _standardise(tpdm: ArrayLike) -> tuple[Array, float]:
    matrix = np.asarray(tpdm, dtype=float)
    if matrix.shape == (2, 2) and np.isfinite(matrix).all() and (matrix > 0).all():
        scale = np.sqrt(np.diag(matrix))
        if (correlation := matrix[0, 1] / scale.prod()) < 1 and np.isclose(matrix[0, 1], matrix[1, 0]):
            return scale, correlation
    raise StreamtlError("a TPDM must be 2 × 2, symmetric and positive definite, with entries above 0")


def _rotate_to_positive(start: Array, rotations: Array, margin: float) -> Array:
    """Those of the factors `start` Q that turn positive before the iteration stalls."""
    inverse = np.linalg.pinv(start)
    # Changing the sign of a column keeps Q orthogonal, and saves most of the iterations.
    rotations = rotations * np.sign((start @ rotations).sum(axis=1, keepdims=True))
    found = []
    for _ in range(_STALL):
        factors = start @ rotations
        done = (factors > 0).all(axis=(1, 2))
        found.append(factors[done])
        if done.all():
            break
        # Aiming at 0 itself would reach it only in the limit, and put mass on the axes.
        shortfall = np.maximum(margin - factors[~done], 0)
        rotations = _nearest_orthogonal(rotations[~done] + inverse @ shortfall)
    return np.concatenate(found)


def _nearest_orthogonal(matrices: Array) -> Array:
    left, _, right = np.linalg.svd(matrices)
    return left @ right


class AngularMeasure(NamedTuple):
    """Point masses on the unit quarter circle, which stand for the directions of large (X̂, X)."""

    points: Array
    """One row (w, √(1 − w²)) for each mass, where w = X̂ / ‖(X̂, X)‖."""
    masses: Array

    def joint_region(self, level: float = 0.95) -> Array:
        """The two slopes X / X̂ of the cone that holds the central `level` of the mass."""
        if not 0 < level < 1:
            raise StreamtlError(f"level must be between 0 and 1, not {level}")
        slopes = self.points[:, 1] / self.points[:, 0]
        tails = [(1 - level) / 2, (1 + level) / 2]
        return np.quantile(slopes, tails, weights=self.masses, method="inverted_cdf")

    def density(self, w: ArrayLike) -> Array:
        """h(w): a kernel estimate of the density of the first coordinate on (0, 1), with integral 1."""
        from scipy.special import ndtri

        z = ndtri(np.asarray(w, dtype=float))
        return self._probit_density(z) * np.sqrt(2 * np.pi) * np.exp(z * z / 2)

    def ratio_quantiles(self, probabilities: ArrayLike) -> Array:
        """Quantiles of X / X̂ given a large X̂. In terms of w, the paper's conditional density is w² h(w)."""
        from scipy.special import ndtr

        probabilities = np.asarray(probabilities, dtype=float)
        if not ((probabilities > 0) & (probabilities < 1)).all():
            raise StreamtlError("probabilities must be between 0 and 1")
        centres, bandwidth = self._kernels()
        grid = np.linspace(centres.max() + 6 * bandwidth, centres.min() - 6 * bandwidth, 512)
        density = ndtr(grid) ** 2 * self._probit_density(grid)
        cumulative = np.r_[0, np.cumsum(density[1:] + density[:-1])]
        z = np.interp(probabilities, cumulative / cumulative[-1], grid)
        return np.sqrt(ndtr(-z) * (1 + ndtr(z))) / ndtr(z)  # √(1 − w²) / w, exact near w = 1

    def _probit_density(self, z: Array) -> Array:
        centres, bandwidth = self._kernels()
        # The cap spares exp() its slow path through underflow.
        squares = np.minimum(((z[..., None] - centres) / bandwidth) ** 2, 1000)
        return np.exp(-squares / 2) @ self.masses / (self.masses.sum() * bandwidth * np.sqrt(2 * np.pi))

    def _kernels(self) -> tuple[Array, float]:
        """Centres on the probit scale, where no kernel spills over an edge, and Silverman's bandwidth."""
        from scipy.special import ndtri

        centres = ndtri(np.clip(self.points[:, 0], 1e-12, 1 - 1e-12))
        low, high = np.quantile(centres, [0.25, 0.75], weights=self.masses, method="inverted_cdf")
        deviation = np.sqrt(np.cov(centres, aweights=self.masses, ddof=0))
        return centres, 0.9 * (min(deviation, (high - low) / 1.34) or deviation) * len(centres) ** -0.2


def angular_measure(tpdm: ArrayLike, columns: int = 5, count: int = 100, seed: int = 0) -> AngularMeasure:
    """The paper's Ĥ: a mass ‖b‖² / `count` in the direction of each column b of each factor of `tpdm`."""
    vectors = completely_positive_factors(tpdm, columns, count, seed).transpose(0, 2, 1).reshape(-1, 2)
    lengths = np.linalg.norm(vectors, axis=1)
    return AngularMeasure(vectors / lengths[:, None], lengths**2 / count)


def ratio_quantiles(c: float, probabilities: ArrayLike, seed: int = 0) -> Array:
    """Quantiles of X / X̂ given a large X̂, when σ(0) = 1 and ‖X̂‖² = `c`.

    The TPDM is singular at c = 0 and c = 1, so c is held within [0.001, 0.999].
    """
    c = min(max(c, 0.001), 0.999)
    return angular_measure([[c, c], [c, 1]], seed=seed).ratio_quantiles(probabilities)
