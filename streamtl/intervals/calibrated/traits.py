"""What the calibrated band reads off a window before it fits anything."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.marginals.empirical_gpd import fit_tail

_SHORTEST_PERIOD, _LONGEST_PERIOD, _SPECTRUM = 4, 400, 8192
_SCORES = np.r_[-1e6, -1e3, -10, np.linspace(0, 12, 61)]
_BENT = np.minimum(_SCORES, 0) + np.expm1(np.maximum(_SCORES, 0))


def working_scale(ordered: Array) -> tuple[Array, Array]:
    """A table from readings to scores: linear in the body, and logarithmic as far as the tail is heavy."""
    tail = fit_tail(ordered, 0.8)
    bend = tail.scale / (tail.shape + 0.08)
    # A sensor that saturates has a narrow tail, which must not set the unit of its body.
    bend = max(bend, 0.1 * (tail.threshold - ordered[len(ordered) // 10]))
    return tail.threshold + bend * _BENT, _SCORES


def period(series: Array) -> int:
    """The lag at which changes in the series repeat most clearly, or 1 if they do not."""
    changes = (series[3:] - series[:-3])[_LONGEST_PERIOD - _SPECTRUM :]
    changes[np.isnan(changes)] = 0
    spectrum = np.fft.rfft(changes, _SPECTRUM)
    covariance = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[
        : min(len(changes) // 4, _LONGEST_PERIOD) + 1
    ]
    # Before it first turns negative, the covariance shows smoothness and not a cycle.
    first = max(int((covariance < 0).argmax()), _SHORTEST_PERIOD)
    lag = first + int(
        (covariance * (1 - 1e-6 * np.arange(len(covariance))))[first:].argmax()
    )  # ties: the shortest
    return lag if covariance[lag] > 6 * covariance[0] / math.sqrt(len(changes)) else 1
