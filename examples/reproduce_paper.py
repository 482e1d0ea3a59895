"""Rerun the studies of Mhatre and Cooley, and print our figures beside theirs as Markdown.

One seed, the default, takes seconds. docs/paper.md comes from --seeds 40 --pictures docs/images.
"""

import argparse
from pathlib import Path

import numpy as np
from paper import published
from paper.studies import garch_study, logistic_study, wind_study

AIRPORTS = ("EWR", "JFK", "LGA")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, help="how often to rerun each simulation study")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="draw the figures (needs Matplotlib)")
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")

    garch = [garch_study(seed) for seed in range(options.seeds)]
    print_table("GARCH(1,1)", published.GARCH, over_seeds(garch))
    logistic = [logistic_study(seed) for seed in range(options.seeds)]
    print_table("Logistic Markov chain", published.LOGISTIC, over_seeds(logistic))
    wind = {airport: wind_study(airport) for airport in AIRPORTS}
    print_table("Wind, on stand-in data", published.WIND, {name: s.figures for name, s in wind.items()})

    if options.pictures:
        from paper.pictures import save_all

        save_all(options.pictures, garch[0], logistic[0], wind["JFK"])


def over_seeds(studies):
    """Columns for the first seed, with its standard errors, and for the spread of all the seeds."""
    first = studies[0].figures
    if len(studies) == 1:
        return {"seed 0": first}
    values = {name: [np.ravel(study.figures[name])[0] for study in studies] for name in first}
    return {
        "seed 0": first,
        f"median of {len(studies)}": {name: np.median(v) for name, v in values.items()},
        "range": {name: f"{cell(min(v))} to {cell(max(v))}" for name, v in values.items()},
    }


def print_table(title, paper, ours):
    columns = {"paper": paper, **ours}
    rows = [["figure", *columns], ["---"] * (len(columns) + 1)]
    for name in next(iter(ours.values())):
        rows.append([name, *(cell(column.get(name, "")) for column in columns.values())])
    print(f"## {title}\n", *(f"| {' | '.join(row)} |" for row in rows), "", sep="\n")


def cell(figure):
    if isinstance(figure, tuple):
        return f"{cell(figure[0])} ({cell(figure[1])})"
    if isinstance(figure, str):
        return figure
    decimals = 0 if abs(figure) >= 100 else 2 if abs(figure) >= 1 else 3
    return f"{round(figure, decimals) + 0:g}"


if __name__ == "__main__":
    main()
