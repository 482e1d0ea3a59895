"""Time the paper's batch computations. The R package tpdmethods takes 8 s for the first of them."""

from timeit import repeat

import numpy as np

from streamtl import theory

x = theory.ARMA(ar=[0.7]).simulate(100_000)
tpdf = theory.ARMA(ar=[0.7]).tpdf(500)
tpdm = theory.prediction_tpdm(tpdf, order=30)


def estimate():
    return theory.estimate_tpdf(x, max_lag=500, radial_quantile=0.99, subtract_mean=True)


WORK = {
    "TPDF and innovations, 500 lags, 100,000 values": lambda: theory.fit_ma(estimate()),
    "the TPDF alone": estimate,
    "innovations alone, 500 lags": lambda: theory.innovations(tpdf),
    "innovations alone, 40 lags": lambda: theory.innovations(tpdf[:41]),
    "100 factorisations and a conditional interval": lambda: theory.angular_measure(tpdm).ratio_quantiles(
        [0.025, 0.975]
    ),
}

if __name__ == "__main__":
    for name, work in WORK.items():
        print(f"{name:50}{1000 * np.median(repeat(work, number=1, repeat=7)):8.2f} ms")
