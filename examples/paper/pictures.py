"""The paper's three figures."""

import numpy as np
from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f5fa8", "#d95f02", "#b8b8b8"


def save_all(folder, garch, logistic, wind):
    folder.mkdir(parents=True, exist_ok=True)
    panels = {
        "tpdf": [
            (tpdfs, garch, "GARCH(1,1)"),
            (tpdfs, logistic, "Logistic chain"),
            (tpdfs, wind, "JFK wind anomalies"),
        ],
        "logistic": [
            (joint, logistic, "95% joint region"),
            (conditional, logistic, "95% conditional interval"),
        ],
        "wind": [
            (joint, wind, "95% joint region"),
            (conditional, wind, "95% conditional interval"),
            (anomalies, wind, "The same in mph, beside the Gaussian"),
        ],
    }
    for name, row in panels.items():
        figure = Figure(figsize=(4 * len(row), 3.8), layout="constrained")
        for axes, (draw, study, title) in zip(figure.subplots(1, len(row)), row, strict=True):
            draw(axes, study.arrays)
            axes.set_title(title)
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(folder / f"paper-{name}.png", dpi=100)


def tpdfs(axes, arrays):
    original, fitted = arrays["tpdfs"]
    axes.plot(original, ".-", color=BLUE, label="original")
    axes.plot(fitted, ".--", color=ORANGE, label=f"simulated from the MA({len(fitted) - 1})")
    axes.set(xlabel="lag", ylabel="estimated TPDF", ylim=(0, 1.02))
    axes.legend()


def joint(axes, arrays):
    cone(axes, arrays, *arrays["joint"])


def conditional(axes, arrays):
    cone(axes, arrays, *arrays["conditional"])


def cone(axes, arrays, chosen, slopes):
    predictor, outcome = arrays["predictor"], arrays["outcome"]
    edge = np.quantile(np.maximum(predictor, outcome)[chosen], 0.99)
    axes.fill_between([0, edge], *np.outer(slopes, [0, edge]), color=ORANGE, alpha=0.2)
    axes.scatter(predictor[~chosen], outcome[~chosen], s=4, color=GREY)
    axes.scatter(predictor[chosen], outcome[chosen], s=6, color=BLUE)
    axes.set(xlabel="predictor, Fréchet scale", ylabel="outcome", xlim=(0, edge), ylim=(0, edge))


def anomalies(axes, arrays):
    order = np.argsort(arrays["anomalies"][0])
    predictor, outcome, bounds, gaussian = (array[order] for array in arrays["anomalies"])
    axes.fill_between(predictor, *bounds.T, color=ORANGE, alpha=0.2, label="transformed-linear")
    axes.vlines(predictor, *gaussian.T, color=GREY, linewidth=0.7, label="Gaussian")
    axes.scatter(predictor, outcome, s=6, color=BLUE, zorder=3)
    axes.set(xlabel="predicted anomaly, mph", ylabel="outcome")
    axes.legend(loc="upper left")
