import json
import subprocess
import sys

import numpy as np
import pytest
from streamtl_egpd import ExtendedGPD

from streamtl import TailForecaster, Transform
from streamtl.testing import check_plugin


def amount(p):
    """The quantile of the wet days: shape 0.2, power 0.7, scale 6."""
    return 6 / 0.2 * ((1 - p ** (1 / 0.7)) ** -0.2 - 1)


def rain(days):
    chance, wet = np.random.default_rng(0).random((2, days))
    return np.where(wet < 0.4, amount(chance), 0)


@pytest.mark.parametrize("values", [None, rain(10_000).round(1)], ids=["storms", "rain"])
def test_it_conforms(values):
    check_plugin(ExtendedGPD(), values)


def test_it_recovers_the_law_of_the_wet_days_and_gives_dry_ones_their_mid_rank():
    transform, p = Transform.fit("egpd", rain(100_000)), np.array([0.3, 0.9, 0.99])
    survival = 1 - np.exp(-(transform.forward([0, *amount(p)]) ** -2))
    np.testing.assert_allclose(survival, [0.7, *0.4 * (1 - p)], rtol=0.1)


def test_stepping_replay_and_the_command_line_agree(tmp_path):
    days, spec = rain(800), {"name": "egpd", "censor": 0.5}
    model = TailForecaster(marginal=spec)
    for day in days[:-1]:
        model.learn_one(day)
    upper = model.forecast_intervals(1)[0].upper
    assert upper == TailForecaster(marginal=spec).replay(days).upper[-1]
    assert upper != TailForecaster(marginal="egpd").replay(days).upper[-1]

    np.savetxt(path := tmp_path / "rain.txt", days[:-1])
    command = [sys.executable, "-m", "streamtl", "forecast", path, "--all", "--marginal=egpd:censor=0.5"]
    assert json.loads(subprocess.check_output(command).splitlines()[-1])["upper"] == pytest.approx(upper)
