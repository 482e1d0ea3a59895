"""What holds from one refit to the next: the fence, the season, the marginal and the sliding TPDF."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.engine import kernels
from streamtl.engine.fence import fit_fence
from streamtl.engine.season import fit_profile
from streamtl.engine.settings import Settings
from streamtl.marginals.transform import Transform
from streamtl.theory.prediction import repair
from streamtl.theory.recursion import Innovations
from streamtl.theory.tpdf import TailPairs, tail_pairs

LAGS = 20
"""The TPDF is kept to this lag, or to a fixed order if that is higher."""


class Epoch:
    """A fit to the first `settings.window` of `readings`. The rest is room for the readings to come."""

    def __init__(self, readings: Array, settings: Settings) -> None:
        self.settings = settings
        self._window, self._coming = readings[: settings.window], readings[settings.window :]
        self._window = self._window[np.isnan(self._window).argmin() :]
        self._first_fence = fit_fence(self._window)
        self.period, self.profile = 0.0, np.zeros(1)
        if settings.season:
            self.period, self.profile = settings.season, fit_profile(self._clean()[0], settings.season)
        anomalies, self._fence = self._clean()
        self.median = self._fence[kernels.MEDIAN]
        self.transform = np.array(Transform.fit(settings.marginal, anomalies))
        images = kernels.images_of(anomalies, self.transform)

        self.lags = lags = max(settings.order or 0, min(LAGS, settings.window // 4))
        pairs = tail_pairs(images, range(1, lags + 1), settings.radial_quantile)
        self.first_tpdf = np.r_[1, pairs.dependence]
        self.order = settings.order or _supported_order(repair(self.first_tpdf), pairs.size[0])
        self._sums = np.array(pairs)

        whole = np.r_[np.full(settings.window - len(images), np.nan), images]
        self.steps = np.empty((3, lags + len(self._coming)))
        self.steps[kernels.ENTERING, :lags] = whole[-lags:]
        self.steps[kernels.LEAVING] = whole[: self.steps.shape[1]]
        self.size = 0
        self.constant = np.nanmin(anomalies) == np.nanmax(anomalies)
        self.patience = 1 if self.constant else max(len(self._coming) // 8, 100)
        """How many more unfamiliar readings, as after a shift of level, bring the next refit forward."""

    def learn(self, count: int) -> int:
        """Take in the next readings, or stop where unfamiliar ones use up its patience. Return how many."""
        start = self.size
        self.size, self.patience = kernels.learn(
            self._coming, start, start + count, self.patience,
            self._fence, self.profile, self.period, self.transform, self.steps, self._sums,
        )  # fmt: skip
        return self.size - start

    @property
    def tpdf(self) -> Array:
        return np.r_[1, TailPairs(*self._sums).dependence]

    def anomalies(self) -> Array:
        """Those of the current window."""
        return np.r_[self.window()[0], self.steps[kernels.ANOMALY, : self.size]][-self.settings.window :]

    def window(self) -> tuple[Array, Array]:
        """The anomalies of the refit and their images, from the first that is known.

        They are worked out again when needed, as keeping them would double a sensor's memory.
        """
        anomalies = self._clean()[0]
        anomalies = anomalies[np.isnan(anomalies).argmin() :]
        return anomalies, kernels.images_of(anomalies, self.transform)

    def _clean(self) -> tuple[Array, Array]:
        fence = self._first_fence.copy()
        return kernels.clean(self._window, fence, self.profile, self.period, -len(self._window)), fence


def _supported_order(tpdf: Array, pairs: float) -> int:
    """Extend the innovations while the fall in ν pays for a coefficient.

    The price is twice Schwarz's, since extreme pairs come in clusters and are fewer than they seem.
    """
    recursion, best, lowest = Innovations(), 1, math.inf
    recursion.extend(tpdf[:1])
    for order in range(1, len(tpdf)):
        recursion.extend(tpdf[: order + 1])
        cost = pairs * math.log(recursion.nu[-1]) + 2 * order * math.log(pairs + 2)
        if cost < lowest:
            best, lowest = order, cost
        elif order > best + 2:
            break
    return best
