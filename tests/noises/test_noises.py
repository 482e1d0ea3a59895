import numpy as np
import pytest
from scipy import stats

from streamtl.noises.base import Noise
from streamtl.registry import create

LAWS = {
    "frechet": stats.invweibull(2).cdf,
    "pareto": stats.pareto(2).cdf,
    "half-t": lambda z: 2 * stats.t(2).cdf(z) - 1,
}


def draw(name, size, seed=0):
    return create(Noise, name).sample(size, np.random.default_rng(seed))


@pytest.mark.parametrize("name", LAWS)
def test_a_noise_follows_its_law(name):
    assert stats.kstest(draw(name, 20_000), LAWS[name]).pvalue > 0.01


@pytest.mark.parametrize("name", LAWS)
def test_a_noise_is_positive_with_a_unit_tail_of_index_two(name):
    z = draw(name, 1_000_000)
    assert z.min() > 0
    assert [np.mean(z > level) * level**2 for level in (10, 30)] == pytest.approx([1, 1], rel=0.1)


@pytest.mark.parametrize("name", LAWS)
def test_the_seed_decides_the_noise(name):
    assert list(draw(name, 5, seed=1)) == list(draw(name, 5, seed=1)) != list(draw(name, 5, seed=2))
