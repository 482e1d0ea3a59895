"""The paper's three studies. Each gives its figures by name, and the arrays that its pictures show."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from paper.processes import absolute_garch, logistic_chain
from paper.published import QUANTILES
from streamtl import Transform, load_wind, theory

SIZE, LAGS, RADIAL_QUANTILE, LEVEL = 100_000, 500, 0.99, 0.95
TAILS = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]


@dataclass
class Study:
    figures: dict = field(default_factory=dict)
    arrays: dict = field(default_factory=dict)


def garch_study(seed):
    study, rng = Study(), np.random.default_rng(seed)
    y = absolute_garch(SIZE, rng)
    alpha = theory.hill(y, 0.99)
    scale = 0.01 * np.quantile(y, 0.99) ** alpha.value  # P(Y > y) ≈ c y^(−α)
    study.figures |= {"χ(1)": theory.chi(y, 1, 0.99), "Hill α": alpha, "scale c": scale}
    fit_and_compare(study, y, y ** (alpha.value / 2) / scale**0.5, 25, rng)
    return study


def logistic_study(seed):
    study, rng = Study(), np.random.default_rng(seed)
    y = logistic_chain(SIZE, rng)
    study.figures["χ(1)"] = theory.chi(y, 1, 0.99)
    fit_and_compare(study, y, y**0.5, 30, rng)
    forecast(study, y**0.5, 70_000, 30, seed)
    return study


def wind_study(airport, seed=0):
    """The Santa Ana study on a stand-in: the same share for training, of a series a twelfth as long."""
    study, wind = Study(), load_wind(airport)
    wind[wind > 200] = np.nan  # Newark's record has a reading of 1,048 mph
    split = len(wind) * 70_000 // 103_630
    hours = np.arange(len(wind)) % 24
    y = wind - np.array([np.nanmean(wind[hour:split:24]) for hour in range(24)])[hours]
    fit_and_compare(study, y, Transform.fit("empirical-gpd", y).forward(y), 40, np.random.default_rng(seed))

    transform = Transform.fit("empirical-gpd", y[:split])
    large, bounds = forecast(study, transform.forward(y), split, 40, seed)
    predictor, bounds = transform.inverse(study.arrays["predictor"][large]), transform.inverse(bounds)
    outcome, gaussian = y[split:][large], gaussian_bounds(y, split, 40)[large]
    study.figures |= {
        "Gaussian coverage": coverage(outcome, gaussian),
        "large predictions": len(outcome),
        "conditional width, mph": np.diff(bounds).mean(),
        "Gaussian width, mph": np.diff(gaussian).mean(),
    }
    study.arrays["anomalies"] = predictor, outcome, bounds, gaussian
    return study


def estimate(x, max_lag):
    return theory.estimate_tpdf(x, max_lag, RADIAL_QUANTILE, subtract_mean=True)


def fit_and_compare(study, y, x, q, rng):
    """Fit an MA(q) to x, which is y with tail index 2, and compare a series from it with the original."""
    tpdf = estimate(x, LAGS)
    model = theory.fit_ma(tpdf, q)
    known = ~np.isnan(y)
    simulated = model.simulate(known.sum(), seed=rng)
    ranks = simulated.argsort().argsort()
    fitted_tpdf = estimate(np.sort(x[known])[ranks], q)
    study.figures |= {"ν": model.scale**2, "q from the data": len(theory.fit_ma(tpdf).ma)}
    for name, other in {"": fitted_tpdf, ", before the back-transform": estimate(simulated, q)}.items():
        difference = (tpdf[: q + 1] - other)[1:]
        study.figures["TPDF difference" + name] = difference.mean(), difference.std()

    both = {"original": y, "fitted": np.sort(y[known])[ranks]}
    for name, series in both.items():
        study.figures |= {f"{name} run above {p}": theory.mean_run_length(series, p) for p in QUANTILES}
    for name, series in both.items():
        study.figures |= {f"{name} sum at {p}": theory.sum_quantile(series, 12, p) for p in QUANTILES}
    study.arrays["tpdfs"] = tpdf[: q + 1], fitted_tpdf


def forecast(study, x, split, order, seed):
    """Train on x[:split] and test on the rest. Gives where the predictor is large, and its bounds there."""
    tpdf = theory.repair(estimate(x[:split], order))
    predictor, outcome = theory.predict(x, theory.predictor_weights(tpdf, order))[split:], x[split:]
    measure = theory.angular_measure(theory.prediction_tpdm(tpdf, order), seed=seed)
    slopes, ratios = measure.joint_region(LEVEL), measure.ratio_quantiles(TAILS)

    radius = np.hypot(predictor, outcome)
    far = radius > np.nanquantile(radius, 0.95)
    large = (predictor > np.nanquantile(predictor, 0.95)) & ~np.isnan(outcome)
    bounds = np.outer(predictor[large], ratios)
    study.figures |= {
        "joint coverage": coverage(outcome[far], np.outer(predictor[far], slopes)),
        "conditional coverage": coverage(outcome[large], bounds),
    }
    study.arrays |= {"predictor": predictor, "outcome": outcome, "joint": (far, slopes)}
    study.arrays["conditional"] = large, ratios
    return large, bounds


def gaussian_bounds(y, split, order):
    """The classical interval for y[split:]: normal scores, their best linear predictor and its error."""
    train = y[:split]
    ordered = np.sort(train[~np.isnan(train)])
    scores = stats.norm.ppf(stats.rankdata(ordered) / (len(ordered) + 1))
    z = np.interp(y, ordered, scores)
    covariances = [np.nanmean(z[lag:split] * z[: split - lag]) for lag in range(order + 1)]
    classical = theory.innovations(covariances)  # the algebra is the same for any inner product
    predictor = np.convolve(z, np.r_[0, classical.weights])[split : len(y)]
    return np.interp(predictor[:, None] + stats.norm.ppf(TAILS) * classical.nu[-1] ** 0.5, scores, ordered)


def coverage(outcome, bounds):
    return np.mean((bounds[:, 0] <= outcome) & (outcome <= bounds[:, 1]))
