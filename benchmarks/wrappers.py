"""TailRegressor beside river's RegressionJackknife, predicting each airport's wind from the other two."""

import numpy as np
from river import conf, linear_model, preprocessing

from streamtl import TailRegressor, load_wind

LEVEL, UNSCORED = 0.95, 1000
WINDS = {airport: load_wind(airport) for airport in ("EWR", "JFK", "LGA")}


def samples(target):
    """The hours with all three readings. Newark's false 1,048 mph is left out, as it upsets the regressor."""
    for hour in zip(*WINDS.values(), strict=True):
        if all(mph < 1000 for mph in hour):
            x = dict(zip(WINDS, hour, strict=True))
            yield x, x.pop(target)


def run(wrapper, target):
    """The residual, the interval's width and the distance by which it missed, at each step."""
    model = wrapper(preprocessing.StandardScaler() | linear_model.LinearRegression(), confidence_level=LEVEL)
    steps = []
    for x, y in samples(target):
        interval = model.predict_one(x, with_interval=True)
        steps.append(
            (y - model.predict_one(x), interval.width, max(interval.lower - y, y - interval.upper, 0))
        )
        model.learn_one(x, y)
    return np.transpose(steps)


def groups(residuals):
    """A residual is large if it is in the top or the bottom 2.5%. Both wrappers have the same ones."""
    previous, scored = np.roll(residuals, 1), np.arange(len(residuals)) >= UNSCORED
    low, high = np.quantile(residuals[scored], [0.025, 0.975])
    return {"after high": scored & (previous > high), "after low": scored & (previous < low), "all": scored}


def summary(widths, misses):
    """Coverage, and Winkler's interval score."""
    return f"{np.mean(misses == 0):.1%} | {np.mean(widths + 2 / (1 - LEVEL) * misses):.1f}"


if __name__ == "__main__":
    print("| airport | steps | count | jackknife coverage | score | TailRegressor coverage | score |")
    print("| --- " * 7 + "|")
    for airport in WINDS:
        runs = [run(wrapper, airport) for wrapper in (conf.RegressionJackknife, TailRegressor)]
        for name, steps in groups(runs[0][0]).items():
            figures = " | ".join(summary(widths[steps], misses[steps]) for _, widths, misses in runs)
            print(f"| {airport} | {name} | {steps.sum():,} | {figures} |")
