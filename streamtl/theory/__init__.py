"""The paper as pure functions on arrays."""

from streamtl.theory.algebra import tau, tau_inverse
from streamtl.theory.recursion import Innovations, innovations
from streamtl.theory.tpdf import estimate_tpdf

__all__ = ["Innovations", "estimate_tpdf", "innovations", "tau", "tau_inverse"]
