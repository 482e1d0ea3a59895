"""From an estimated TPDF to a well-conditioned predictor."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.theory.prediction import repair, toeplitz
from streamtl.theory.recursion import Innovations


def supported_order(tpdf: Array, pairs: float) -> int:
    """Extend the innovations for as long as the fall in ν pays for a coefficient.

    The price is twice Schwarz's, since extreme pairs come in clusters and are fewer than they seem.
    """
    tpdf, recursion, best, lowest = repair(tpdf), Innovations(), 1, math.inf
    recursion.extend(tpdf[:1])
    for order in range(1, len(tpdf)):
        recursion.extend(tpdf[: order + 1])
        cost = pairs * math.log(recursion.nu[-1]) + 2 * order * math.log(pairs + 2)
        if cost < lowest:
            best, lowest = order, cost
        elif order > best + 4:
            break
    return best


def project(near: Array, ahead: Array) -> tuple[Array, float]:
    """The weights b = Σ⁻¹σ and ‖X̂‖², from σ(0), …, σ(n) and σ(h), …, σ(h + n − 1)."""
    repaired = repair(near)
    if repaired[1:].any():
        ahead = ahead * (repaired[1:].sum() / near[1:].sum())
    weights = np.linalg.solve(toeplitz(repaired[:-1]), ahead)
    explained = float(weights @ ahead)
    # The repair does not reach beyond one step, where the predictor could claim more than all the tail.
    excess = max(explained / 0.95, 1.0)
    return weights / math.sqrt(excess), explained / excess
