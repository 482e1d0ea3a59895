import subprocess
import sys

import numpy as np
import pytest
from streamtl_burr import Burr

from streamtl import TailForecaster, load_wind
from streamtl.testing import check_plugin


@pytest.mark.parametrize("shape", [1, 2, 20])
def test_it_conforms(shape):
    check_plugin(Burr(shape=shape))


@pytest.mark.parametrize("shape", [1, 5])
def test_it_follows_burrs_law(shape):
    draws, z = Burr(shape=shape).sample(200_000, np.random.default_rng(0)), np.array([0.3, 1, 4])
    np.testing.assert_allclose((draws[:, None] > z).mean(axis=0), (1 + z**shape) ** (-2 / shape), rtol=0.03)


def test_stepping_replay_and_the_command_line_simulate_the_same_series(tmp_path):
    wind, stepped, replayed = load_wind("LGA")[:2000], TailForecaster(), TailForecaster()
    for mph in wind:
        stepped.learn_one(mph)
    replayed.replay(wind)
    model = stepped.fitted_model()
    series = model.simulate(200, noise={"name": "burr", "shape": 1})
    np.testing.assert_array_equal(series, replayed.fitted_model().simulate(200, noise=Burr(shape=1)))
    assert (series != model.simulate(200, noise="burr")).any()

    model.save(path := tmp_path / "model.json")
    command = [sys.executable, "-m", "streamtl", "simulate", path, "--size=200", "--noise=burr:shape=1"]
    np.testing.assert_allclose(np.loadtxt(subprocess.check_output(command).splitlines()[1:]), series)
