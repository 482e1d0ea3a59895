"""A backtest in words and tables, the same for the terminal and the report."""

import math

import numpy as np

from streamtl.common import Array
from streamtl.evaluation.folds import LARGE_QUANTILE
from streamtl.evaluation.scores import OURS, Comparison
from streamtl.evaluation.strays import split_strays

LARGE, OVERALL = "After a large reading", "Over all steps"
_LITTLE_DEPENDENCE = 0.2
_TOLERANCE = 0.01  # of coverage: a shortfall within it is of no practical interest


def judge(where: str, comparison: Comparison | None, level: float) -> str:
    if comparison is None:
        return f"{where}, there are too few steps to judge by."
    best, ratio, (low, high) = comparison.best_baseline, comparison.ratio, comparison.ratio_range
    finding = {
        "better": "streamtl beats every baseline",
        "worse": "a baseline wins",
        "within noise": f"{best if ratio > 1 else OURS} is ahead, but the difference is within noise",
    }[comparison.outcome]
    short = ", which is too seldom" if comparison.coverage_range[1] < level - _TOLERANCE else ""
    return (
        f"{where}, {finding if ratio != 1 else 'it is a draw'}. streamtl's score is {ratio:.2f} times that "
        f"of the best baseline, {best} (likely {low:.2f} to {high:.2f}). Its {percent(level)} interval "
        f"held {comparison.methods[OURS].coverage:.1%} of the time{short}."
    )


def dependence(chi: float, horizon: int) -> str:
    if math.isnan(chi):
        return "Tail dependence cannot be measured: the largest readings are alike, as at a sensor's limit."
    measure = f"chi({horizon}) = {chi:.2f}, against {1 - LARGE_QUANTILE:.2f} for independent readings"
    if chi < _LITTLE_DEPENDENCE:
        return f"The series shows little tail dependence: {measure}. Most extremes will come without warning."
    return f"Large readings follow each other: {measure}."


def caveats(values: Array) -> list[str]:
    strays = split_strays(values)[1]
    if np.isnan(strays).all():
        return []
    return [
        f"A reading of {strays[np.nanargmax(abs(strays))]:.12g} lies far beyond the rest. If it is a fault, "
        "mark it as missing and test again, because it can sway the scores."
    ]


def table(comparison: Comparison) -> list[list[str]]:
    """The header, then a row for each method."""
    decimals = 3 - math.floor(math.log10(comparison.methods[OURS].score or 1))
    style = f",.{max(decimals, 0)}f" if -4 <= decimals <= 7 else ".3e"
    return [["method", "coverage", "width", "score", "error"]] + [
        [name, f"{s.coverage:.1%}", *(f"{number:{style}}" for number in (s.width, s.score, s.error))]
        for name, s in comparison.methods.items()
    ]


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def steps_ahead(horizon: int) -> str:
    return f"{horizon:,} step{'s' * (horizon > 1)} ahead"
