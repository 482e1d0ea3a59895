from importlib.metadata import distribution

import numpy as np
import pytest

from streamtl import Band, Interval, Marginal, Noise, StreamtlError
from streamtl.marginals.empirical_gpd import EmpiricalGPD
from streamtl.marginals.identity import Identity
from streamtl.testing import check_plugin

BUILT_INS = [point for point in distribution("streamtl").entry_points if point.group.startswith("streamtl.")]
FRECHET = np.random.default_rng(0).exponential(size=10_000) ** -0.5
STRAY = np.random.default_rng(1)  # a generator that the plugin was not given


@pytest.mark.parametrize("point", BUILT_INS, ids=lambda point: point.name)
def test_every_built_in_conforms(point):
    check_plugin(point.load()(), FRECHET if point.name == "identity" else None)


def test_identity_does_not_conform_on_other_readings():
    with pytest.raises(AssertionError, match="Identity: the tail index must be 2"):
        check_plugin(Identity())


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda x: 1 / x, "monotone"),
        (lambda x: np.minimum(x, 50), "invertible"),
        (lambda x: x**2, "tail index must be 2"),
        (lambda x: 3 * x, "near 1 / x²"),
        (lambda x: x - 1, "not negative"),
        (lambda x: np.where(x > 200, np.inf, x), "finite"),
        (lambda x: x * STRAY.uniform(1, 1.01), "repeatable"),
        (lambda x: x[1:], "one image for each"),
    ],
)
def test_a_wrong_marginal_is_rejected(spoil, fault):
    class Wrong(Marginal):
        def fit(self, values):
            return lambda y: spoil(EmpiricalGPD().fit(values)(y))

    with pytest.raises(AssertionError, match=fault):
        check_plugin(Wrong())


def test_a_marginal_that_fails_only_on_awkward_readings_is_rejected():
    class Rooted(Marginal):
        def fit(self, values):
            return lambda y: EmpiricalGPD().fit(values)(y) + 0 * np.sqrt(y)

    with pytest.raises(AssertionError, match="on negative readings"):
        check_plugin(Rooted())


@pytest.mark.parametrize(
    ("draw", "fault"),
    [
        (lambda size, rng: 1 + rng.pareto(2.5, size), "tail index must be 2"),
        (lambda size, rng: 1 + rng.pareto(1.5, size), "tail index must be 2"),
        (lambda size, rng: 2 * rng.pareto(2, size), "near 1 / x²"),
        (lambda size, rng: rng.standard_t(2, size), "positive"),
        (lambda size, rng: STRAY.pareto(2, size), "one seed gave two"),
        (lambda size, rng: np.random.default_rng(5).pareto(2, size), "two seeds gave one"),
        (lambda size, rng: rng.pareto(2), "`size` values"),
    ],
)
def test_a_wrong_noise_is_rejected(draw, fault):
    class Wrong(Noise):
        def sample(self, size, rng):
            return draw(size, rng)

    with pytest.raises(AssertionError, match=fault):
        check_plugin(Wrong())


@pytest.mark.parametrize(
    ("band", "fault"),
    [
        (lambda offsets: Band(offsets[::-1]), "rising order"),
        (lambda offsets: Band(offsets * np.nan), "finite"),
        (lambda offsets: Band(offsets[[0, -1]]), "one offset for each"),
        (lambda offsets: Band(offsets + STRAY.random()), "seeded"),
        (lambda offsets: Band(offsets / 10), "covers only"),
        (lambda offsets: offsets, "must return a Band"),
    ],
)
def test_a_wrong_interval_is_rejected(band, fault):
    class Wrong(Interval):
        def fit(self, past):
            predictor, outcome = past.pairs()
            return band(np.quantile(outcome - predictor, past.probabilities))

    with pytest.raises(AssertionError, match=fault):
        check_plugin(Wrong())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["hill"], "instance"), ([Identity], "instance"), ([Identity(), [1, 2, 3]], "at least 5,000")],
)
def test_misuse_is_not_blamed_on_the_plugin(arguments, cause):
    with pytest.raises(StreamtlError, match=cause):
        check_plugin(*arguments)
