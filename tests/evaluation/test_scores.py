import numpy as np
import pytest

from streamtl.evaluation.scores import compare
from streamtl.evaluation.wording import judge

NOISE = np.random.default_rng(0).normal(size=2000)
EVERY = np.ones(2000, bool)


def band(half, centre=0.0):
    return np.array([[0], [-half], [half]]) + centre + np.zeros(2000)


def test_scores_match_a_calculation_by_hand():
    values = np.tile([0, 1, 3, -2.0], 500)  # inside, on the bound, 2 above, 1 below
    result = compare(values, {"streamtl": band(1), "other": band(3)}, EVERY, level=0.9)
    assert dict(result.methods["streamtl"]) == pytest.approx(
        {"coverage": 0.5, "width": 2, "score": 2 + 20 * 3 / 4, "error": 1.5}
    )
    assert result.ratio == pytest.approx(17 / 6)


@pytest.mark.parametrize(
    ("ours", "theirs", "outcome", "words"),
    [
        (1.96, 4, "better", "streamtl beats every baseline"),
        (4, 1.96, "worse", "a baseline wins"),
        (1.85, 2.05, "within noise", "is ahead, but the difference is within noise"),
        (2, 2, "within noise", "it is a draw"),
    ],
)
def test_the_verdict_is_against_the_best_baseline(ours, theirs, outcome, words):
    result = compare(NOISE, {"far": band(9), "streamtl": band(ours), "near": band(theirs)}, EVERY, 0.95)
    assert (result.best_baseline, result.outcome) == ("near", outcome)
    assert words in judge("Here", result, 0.95)


@pytest.mark.parametrize(("half", "warned"), [(1.96, False), (1.4, True)])
def test_low_coverage_is_pointed_out_even_in_a_win(half, warned):
    result = compare(NOISE, {"streamtl": band(half), "other": band(9)}, EVERY, 0.95)
    assert ("too seldom" in judge("Here", result, 0.95)) == warned


@pytest.mark.parametrize("count", [260, 2000])
def test_equally_good_methods_are_seldom_told_apart_though_their_errors_cluster(count):
    rng, steps, told = np.random.default_rng(1), np.arange(2000) < count, 0
    for _ in range(100):
        forecasts = {name: band(2, rng.normal(0, 0.7, 100).repeat(20)) for name in ("streamtl", "other")}
        told += compare(rng.normal(size=2000), forecasts, steps, 0.95).outcome != "within noise"
    assert told <= 12


@pytest.mark.parametrize(
    "steps", [np.arange(2000) % 100 == 0, np.arange(2000) < 100], ids=["few", "one storm"]
)
def test_too_little_evidence_gets_no_comparison(steps):
    assert compare(NOISE, {"streamtl": band(2), "other": band(9)}, steps, 0.95) is None
