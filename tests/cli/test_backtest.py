import csv
import re
import subprocess
import sys

import pytest
from streaming import invoke, parse, rows, stamp, storms

from streamtl import TailForecaster
from streamtl.evaluation import report
from streamtl.evaluation.backtest import backtest

MARKUP = '<script>alert("&")</script> [red]$\\x$ {0}\x1b[2J\x9b'


def write(path, sensors):
    with path.open("w", newline="", encoding="utf-8") as file:
        table = [[stamp(hour), key, y] for key, values in sensors.items() for hour, y in enumerate(values)]
        csv.writer(file).writerows([["time", "site", "value"], *table])
    return path


@pytest.fixture
def one(tmp_path):
    (path := tmp_path / "one.csv").write_text("".join(rows(2000)))
    return path


def test_the_command_prints_what_python_gives_with_the_same_options(one):
    flags = "--value=value", "--horizon=3", "--level=0.9", "--interval=gaussian:order=2"
    model = TailForecaster(level=0.9, interval={"name": "gaussian", "order": 2})
    result = backtest(storms(2000, seed=ord("a")), model, horizon=3)
    assert invoke("backtest", one, *flags).stdout == f"{result}\n"
    [record] = parse(invoke("backtest", one, *flags, "--format=jsonl").stdout)
    assert record == {
        "key": None,
        "horizon": 3,
        "level": 0.9,
        "after_large": result.after_large.model_dump(mode="json"),
        "overall": result.overall.model_dump(mode="json"),
        "chi": result.chi,
        "verdict": result.verdict,
    }


def test_a_sensor_that_cannot_be_tested_does_not_stop_the_others(tmp_path):
    path = write(tmp_path / "many.csv", {"a": storms(500), "new": storms(50), "b": storms(500).clip(0, 1)})
    result = invoke("backtest", path, "--key=site", "--format=jsonl")
    a, b = parse(result.stdout)
    assert (result.exit_code, a["key"], a["after_large"], b["key"], b["chi"]) == (0, "a", None, "b", None)
    assert "new is left out: a backtest needs at least 400 readings" in result.stderr


def test_names_stay_text_in_the_terminal_the_records_and_the_report(tmp_path):
    path = write(tmp_path / "a&b.csv", {MARKUP: storms(500), "b": storms(500), MARKUP + "2": storms(9)})
    result = invoke("backtest", path, "--key=site", "--report", tmp_path / "out.html")
    records = invoke("backtest", path, "--key=site", "--format=jsonl").stdout
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert parse(records)[0]["key"] == MARKUP
    assert r'<script>alert("&")</script> [red]$\x$ {0}\x1b[2J\x9b' in result.stdout
    assert not re.search("[\x1b\x9b]", result.stdout + result.stderr + records + page)
    assert "<script" not in page
    assert page.count("&lt;script&gt;alert(&quot;&amp;&quot;)") == 2
    assert "<h1>Backtest of a&amp;b.csv</h1>" in page


def test_the_report_is_small_and_needs_no_other_file(tmp_path):
    path = write(tmp_path / "long.csv", {"a": storms(20_000)})
    invoke("backtest", path, "--value=value", "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{22})', page) == ["data:image/png;base64,"] * 5
    assert len(page) < 400_000


def test_in_a_fleet_only_the_first_sensors_get_pictures(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_DRAWN", 1)
    path = write(tmp_path / "fleet.csv", dict.fromkeys("abc", storms(500)))
    invoke("backtest", path, "--key=site", "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert (page.count("<h2"), page.count("<img")) == (3, 5)


def test_the_readings_are_never_overwritten(one):
    before = one.read_bytes()
    assert invoke("backtest", one, "--report", one).exit_code == 2
    assert one.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--horizon=0"], "horizon: "),
        (["--format=csv"], "jsonl"),
        (["--step=1d", "--aggregate=max"], "at least 400 readings, not 84"),
        (["--report=out.html"], 'pip install ".[plot]"'),
    ],
)
def test_a_mistake_gets_one_line(one, flags, cause, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = invoke("backtest", one, "--value=value", *flags)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_without_a_report_it_imports_neither_river_nor_matplotlib(one):
    command = [sys.executable, "-X", "importtime", "-m", "streamtl", "backtest", one, "--value=value"]
    imported = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert imported & {"numba", "river", "matplotlib"} == {"numba"}


def test_the_horizon_can_come_from_toml_and_a_flag_overrides_it(one):
    (config := one.with_name("one.toml")).write_text('horizon = 3\nformat = "csv"')
    for flags, horizon in [([], 3), (["--horizon=2"], 2)]:
        [record] = parse(invoke("backtest", one, "--config", config, "--format=jsonl", *flags).stdout)
        assert record["horizon"] == horizon
