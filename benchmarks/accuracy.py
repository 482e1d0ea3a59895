"""The tables of docs/accuracy.md, for CSV files with a `value` column or else for the shipped wind.

python benchmarks/accuracy.py [FILE ...]
"""

import sys
from pathlib import Path

import numpy as np
from scipy.stats import gmean

from streamtl import Backtest, TailForecaster, backtest, load_wind, read_series

HORIZONS = (1, 6)
VARIANTS = {
    "without the predictor": {"interval": {"name": "calibrated", "use_predictor": False}},
    "`gaussian`": {"interval": "gaussian"},
    "`angular`": {"interval": "angular"},
    "`angular`, order 40, radial quantile 0.99": {
        "interval": "angular",
        "order": 40,
        "radial_quantile": 0.99,
    },
}
Series = dict[str, np.ndarray]


def table(*rows: list[object]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row), "|")
    print()


def backtests(series: Series, horizon: int, **settings: object) -> dict[str, Backtest]:
    return {name: backtest(values, TailForecaster(**settings), horizon) for name, values in series.items()}


def figures(result: Backtest) -> tuple[float, float, float]:
    """After large readings: the score over the best baseline's, the coverage, and the error over the best."""
    methods = dict(result.after_large.methods)
    ours = methods.pop("streamtl")
    return result.after_large.ratio, ours.coverage, ours.error / min(each.error for each in methods.values())


def summary(results: dict[str, Backtest]) -> list[float]:
    score, coverage, error = np.array([figures(result) for result in results.values()]).T
    return [gmean(score), score.max(), coverage.mean(), coverage.min(), gmean(error)]


def by_series(results: dict[str, Backtest], horizon: int) -> None:
    rows = [[f"{horizon} ahead", "steps", "best baseline", "score", "likely", "coverage", "error"]]
    rows[0] += ["coverage, all steps", "coverage, alerts"]
    for name, result in results.items():
        large, made, values = result.after_large, result.forecasts, result.values
        score, coverage, error = figures(result)
        known, held = ~np.isnan(values + made.value), (made.lower <= values) & (values <= made.upper)
        likely = "{:.2f}-{:.2f}".format(*large.ratio_range)
        rows.append([name, large.steps, large.best_baseline, score, likely, coverage, error])
        rows[-1] += [held[known].mean(), held[known & made.large].mean()]
    table(*rows)


def reliability(series: Series) -> None:
    """Stated against observed probabilities of passing each series' own 98th percentile."""
    edges = [0, 0.01, 0.05, 0.2, 0.5, 0.8, 1]
    columns = [["probability", *map("{}-{}".format, edges, edges[1:])]]
    for horizon in HORIZONS:
        pairs = []
        for values in series.values():
            limit = np.nanquantile(values, 0.98)
            stated = TailForecaster().replay(values, horizon, limit).probability
            pairs.append(np.array([stated, values > limit])[:, ~np.isnan(stated + values)])
        stated, passed = np.hstack(pairs)
        bins = np.digitize(stated, edges[1:-1])
        counts = np.bincount(bins, minlength=len(edges) - 1)
        columns.append([f"steps, {horizon} ahead", *counts])
        for name, each in (("stated", stated), ("observed", passed)):
            columns.append([name, *np.bincount(bins, each, len(counts)) / np.maximum(counts, 1)])
    table(*zip(*columns, strict=True))


def main(series: Series) -> None:
    rows = [["forecaster", "steps ahead", "score", "worst series", "mean coverage", "lowest", "error"]]
    for horizon in HORIZONS:
        results = backtests(series, horizon)
        by_series(results, horizon)
        ordinary = np.mean([result.after_large.methods["ar"].coverage for result in results.values()])
        print(f"The ar baseline covers {ordinary:.0%} on average.\n")
        rows.append(["**default**", horizon, *summary(results)])
        rows += [[name, horizon, *summary(backtests(series, horizon, **v))] for name, v in VARIANTS.items()]
    table(*rows)
    reliability(series)


if __name__ == "__main__":
    files = {Path(path).stem: read_series(path, value="value").values for path in sys.argv[1:]}
    main(files or {airport: load_wind(airport) for airport in ("JFK", "LGA")})
