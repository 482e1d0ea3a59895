from importlib import import_module
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def paper(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    import_module("paper.studies")
    return import_module("paper")


def test_the_chain_has_the_bivariate_logistic_law(paper):
    y = paper.processes.logistic_chain(100_000, np.random.default_rng(0))
    for a, b in [(0.5, 2), (1, 1), (10, 3), (4, np.inf)]:
        expected = np.exp(-((a**-2.5 + b**-2.5) ** 0.4))
        assert np.mean((y[:-1] <= a) & (y[1:] <= b)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("study", "table"), [("garch_study", "GARCH"), ("logistic_study", "LOGISTIC")])
def test_a_study_lands_near_the_published_figures(paper, study, table):
    ours = getattr(paper.studies, study)(seed=0).figures
    for name, published in getattr(paper.published, table).items():
        if isinstance(published, tuple):
            assert abs(ours[name][0] - published[0]) < 3 * np.hypot(ours[name][1], published[1]), name
        else:
            tolerance = 0.02 if "coverage" in name else 0.1
            assert np.ravel(ours[name])[0] == pytest.approx(published, rel=tolerance), name


def test_both_wind_intervals_cover_and_the_gaussian_is_narrower(paper):
    figures = paper.studies.wind_study("JFK").figures
    assert min(figures["conditional coverage"], figures["Gaussian coverage"]) > 0.9
    assert figures["Gaussian width, mph"] < figures["conditional width, mph"]
