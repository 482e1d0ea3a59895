import numpy as np
import pytest
from streaming import invoke

from streamtl import FittedModel, load_wind

WIND = load_wind("LGA")


@pytest.fixture
def wind(tmp_path):
    (path := tmp_path / "wind.csv").write_text("\n".join(["wind", *map(str, WIND)]))
    return path


def test_fit_prints_and_saves_the_model_that_python_gives(wind, tmp_path):
    flags = "--q=12", "--max-lag=60", "--radial-quantile=0.95", "--marginal=hill:threshold-quantile=0.9"
    title, _, *rows = invoke("fit", wind, *flags, "--save", tmp_path / "model.json").stdout.splitlines()
    model = FittedModel.fit(WIND, 12, 60, 0.95, {"name": "hill", "threshold_quantile": 0.9})
    assert FittedModel.load(tmp_path / "model.json") == model
    assert title == f"MA(12) from 60 lags, nu = {model.nu:.4f}"
    _, tpdf, _, theta = np.loadtxt(rows).T
    np.testing.assert_allclose([tpdf, theta], [model.tpdf[:13], [1, *model.theta]], atol=1e-4)


def test_each_sensor_gets_a_model_but_only_one_can_be_saved(tmp_path):
    (path := tmp_path / "two.csv").write_text("\n".join(["a,b", *(f"{x},{-x}" for x in WIND)]))
    lines = invoke("fit", path, "--value=a", "--value=b").stdout.splitlines()
    assert [line[:6] for line in lines if "nu =" in line] == ["a: MA(", "b: MA("]
    refused = invoke("fit", path, "--value=a", "--value=b", "--save", tmp_path / "model.json")
    assert "--save takes one sensor" in refused.stderr


def test_the_readings_are_never_overwritten(wind):
    before = wind.read_bytes()
    assert invoke("fit", wind, "--save", wind).exit_code == 2
    assert wind.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--q=30", "--max-lag=20"], "q must be from 0"),
        (["--radial-quantile=2"], "between 0 and 1"),
        (["--marginal=nope"], "empirical-gpd"),
    ],
)
def test_a_bad_flag_gets_one_line(wind, flags, cause):
    result = invoke("fit", wind, *flags)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_the_marginal_can_come_from_toml(wind):
    (config := wind.with_name("wind.toml")).write_text('marginal = "hill"')
    printed = invoke("fit", wind, "--config", config).stdout
    assert printed == invoke("fit", wind, "--marginal=hill").stdout != invoke("fit", wind).stdout
