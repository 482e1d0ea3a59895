"""A conformance check for the authors of plugins."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from streamtl.common import Array, StreamtlError
from streamtl.engine.engine import Engine
from streamtl.engine.results import ForecastTable
from streamtl.engine.settings import Settings
from streamtl.intervals.base import Interval
from streamtl.marginals.base import Marginal
from streamtl.marginals.transform import in_order
from streamtl.noises.base import Noise
from streamtl.theory.summaries import hill

__all__ = ["check_plugin"]

_SERIES, _DRAWS, _WARM_UP = 20_000, 1_000_000, 500
_FEWEST_VALUES = 5_000


def check_plugin(plugin: Marginal | Noise | Interval, values: ArrayLike | None = None) -> None:
    """Raise AssertionError, naming the fault, unless a plugin keeps the promises of its kind.

    A marginal or an interval is tried on a simulated series of storms, or on `values` if it is meant
    for one kind of data: at least 5,000 readings in time order.

    >>> import numpy as np
    >>> from streamtl import Noise
    >>> class Light(Noise):
    ...     def sample(self, size, rng):
    ...         return rng.exponential(size=size)
    >>> check_plugin(Light())  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: Light: the tail index must be 2, and is ...
    """
    if not isinstance(plugin, Marginal | Noise | Interval):
        raise StreamtlError(f"check_plugin takes an instance of Marginal, Noise or Interval, not {plugin!r}")
    series = _storms() if values is None else np.asarray(values, dtype=float)
    if series.ndim != 1 or np.isfinite(series).sum() < _FEWEST_VALUES:
        raise StreamtlError(f"values must be one series of at least {_FEWEST_VALUES:,} readings")
    with _blaming(type(plugin).__name__):
        if isinstance(plugin, Noise):
            _check_noise(plugin)
        elif isinstance(plugin, Marginal):
            _check_marginal(plugin, in_order(series))
            _check_forecasts(Settings(marginal=plugin), series)
        else:
            _check_forecasts(Settings(interval=plugin), series)
            _check_coverage(Settings(interval=plugin), series)


def _check_noise(noise: Noise) -> None:
    draws, again, other = (noise.sample(_DRAWS, np.random.default_rng(seed)) for seed in (0, 0, 1))
    _require(np.shape(draws) == (_DRAWS,), "sample must return `size` values")
    _require(np.isfinite(draws) & (draws > 0), "the values must be finite and positive")
    _require(draws == again, "it must be seeded, but one seed gave two samples")
    _require((draws != other).any(), "it must be seeded by `rng`, but two seeds gave one sample")
    _check_tail(draws, rarity=0.001, tolerance=0.25)


def _check_marginal(marginal: Marginal, ordered: Array) -> None:
    records = ordered[-1] + (ordered[-1] - ordered[0]) * np.array([0.1, 0.5, 1])
    points = np.append(np.unique(ordered), records)
    with np.errstate(all="ignore"):  # as in the engine
        images, again = (marginal.fit(ordered.copy())(points.copy()) for _ in range(2))
    _require(np.shape(images) == points.shape, "the function must return one image for each point")
    _require(np.isfinite(images) & (images >= 0), "images must be finite and not negative, a record's too")
    _require(images == again, "it must be repeatable, but two fits to one sample differ")
    _require(np.diff(images) >= 0, "it must be monotone, but a higher reading has a lower image")
    _require(np.diff(images) > 0, "it must be invertible, but two readings share an image")
    _check_tail(images[points.searchsorted(ordered)], rarity=0.01, tolerance=0.5)


def _check_tail(sample: Array, rarity: float, tolerance: float) -> None:
    index = hill(sample, 1 - rarity).value
    _require(abs(index - 2) <= tolerance, f"the tail index must be 2, and is {index:.2f}")
    scale = np.quantile(sample, 1 - rarity) * rarity**0.5
    _require(abs(np.log2(scale)) <= tolerance, f"P(X > x) must be near 1 / x², and is {scale**2:.2g} / x²")


def _check_forecasts(settings: Settings, series: Array) -> None:
    for name, readings in _variants(series[np.isfinite(series)][:2_000]).items():
        for horizon in (1, 6):
            with _blaming(f"on {name} readings at horizon {horizon}"):
                first, second = (_bounds(Engine(settings).replay(readings, horizon)) for _ in range(2))
                _require(np.isfinite(first) & (first[0] <= first[1]), "bounds must be finite and ordered")
                _require(first == second, "it must be seeded, but two runs with one seed differ")


def _check_coverage(settings: Settings, series: Array) -> None:
    """Loosely, and only where the predictor is large, which is all that the paper's interval is for."""
    table = Engine(settings).replay(series, 1)
    held = ((table.lower <= series) & (series <= table.upper))[table.large & np.isfinite(series)]
    _require(held.mean() >= 0.8, f"its 95% interval covers only {held.mean():.0%} after large forecasts")


def _bounds(table: ForecastTable) -> Array:
    return np.array([table.lower, table.upper])[:, _WARM_UP:]


def _storms() -> Array:
    """Maxima of decaying Fréchet shocks, moved to a generalised Pareto law with tail index 5."""
    shocks = 1 / np.random.default_rng(0).exponential(size=_SERIES + 3)
    frechet = (np.lib.stride_tricks.sliding_window_view(shocks, 4) * [0.1, 0.2, 0.3, 0.4]).max(axis=1)
    return 50 * ((-np.expm1(-1 / frechet)) ** -0.2 - 1)


def _variants(series: Array) -> dict[str, Array]:
    """The series as awkward sensors would report it."""
    high = np.quantile(series, 0.9)
    return {
        "plain": series,
        "gappy": np.where(np.arange(len(series)) % 7 == 3, np.nan, series),
        "negative": series - high,
        "mostly zero": np.maximum(series - high, 0),
        "two-valued": np.where(series > high, 2.0, 1.0),
    }


def _require(condition: ArrayLike, fault: str) -> None:
    if not np.all(condition):
        raise AssertionError(fault)


@contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise AssertionError(f"{culprit}: {error}") from error
