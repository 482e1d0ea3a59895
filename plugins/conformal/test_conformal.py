import json
import subprocess
import sys

import numpy as np
import pytest
from streamtl_conformal import SplitConformal, ranked

from streamtl import TailForecaster, load_wind
from streamtl.testing import check_plugin


def test_it_conforms():
    check_plugin(SplitConformal())


def test_ranks_are_rounded_outwards_and_stop_at_the_extremes():
    probabilities = np.array([1e-6, 0.025, 0.05, 0.95, 0.975, 1 - 1e-6])
    assert ranked(np.arange(99, 0, -1), probabilities).tolist() == [1, 2, 5, 95, 98, 99]


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_it_covers_real_wind_overall_and_where_the_forecast_is_large(level):
    wind = load_wind("LGA")
    table = TailForecaster(interval="conformal", level=level).replay(wind)
    held, scored = (table.lower <= wind) & (wind <= table.upper), np.isfinite(wind + table.upper)
    assert held[scored].mean() == pytest.approx(level, abs=0.03)
    assert held[scored & table.large].mean() > level - 0.05


def test_stepping_replay_and_the_command_line_agree(tmp_path):
    wind, spec = load_wind("JFK")[:800], {"name": "conformal", "calibration": 0.5}
    model = TailForecaster(interval=spec)
    for mph in wind[:-1]:
        model.learn_one(mph)
    upper = model.forecast_intervals(1)[0].upper
    assert upper == TailForecaster(interval=spec).replay(wind).upper[-1]
    assert upper != TailForecaster(interval="conformal").replay(wind).upper[-1]

    np.savetxt(path := tmp_path / "wind.txt", wind[:-1])
    command = [sys.executable, "-m", "streamtl", "forecast", path, "--all"]
    output = subprocess.check_output([*command, "--interval=conformal:calibration=0.5"])
    assert json.loads(output.splitlines()[-1])["upper"] == pytest.approx(upper)
