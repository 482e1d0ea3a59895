"""The figures in the paper, under the names that the studies give them. A pair has a standard error."""

QUANTILES = (0.95, 0.98, 0.99, 0.995, 0.999)


def by_quantile(name, values, errors):
    return {f"{name} {p}": (v, e) for p, v, e in zip(QUANTILES, values, errors, strict=True)}


# fmt: off
GARCH = {
    "χ(1)": 0.34, "Hill α": 3.27, "scale c": 0.47, "ν": 0.65, "TPDF difference": (-0.01, 0.01),
    **by_quantile("original run above", [1.57, 1.57, 1.56, 1.56, 1.47], [0.02, 0.03, 0.05, 0.06, 0.11]),
    **by_quantile("fitted run above", [1.71, 1.60, 1.62, 1.66, 1.52], [0.03, 0.04, 0.06, 0.09, 0.15]),
    **by_quantile("original sum at", [16.23, 21.36, 25.72, 32.08, 50.67], [0.20, 0.31, 0.68, 1.24, 3.67]),
    **by_quantile("fitted sum at", [17.49, 22.05, 26.72, 32.09, 48.90], [0.16, 0.34, 0.58, 1.03, 2.98]),
}
LOGISTIC = {
    "χ(1)": 0.7, "TPDF difference": (0.05, 0.03), "joint coverage": 0.996, "conditional coverage": 0.975,
    **by_quantile("original run above", [3.02, 3.21, 3.44, 3.45, 2.86], [0.09, 0.15, 0.22, 0.29, 0.48]),
    **by_quantile("fitted run above", [3.88, 3.87, 4.46, 4.63, 4.76], [0.11, 0.16, 0.26, 0.35, 0.76]),
    **by_quantile("original sum at", [223.19, 565.32, 1252.96, 2789.53, 12833.18],
                  [8.29, 37.79, 184.83, 420.92, 3736.45]),
    **by_quantile("fitted sum at", [233.21, 589.23, 1250.13, 2672.24, 12732.06],
                  [8.26, 37.77, 118.99, 338.49, 3705.63]),
}
WIND = {
    "TPDF difference": (-0.02, 0.01), "joint coverage": 0.9899, "conditional coverage": 0.96,
    "Gaussian coverage": 0.94,
    **by_quantile("original run above", [2.43, 2.35, 2.10, 1.77, 1.40], [0.06, 0.09, 0.10, 0.11, 0.10]),
    **by_quantile("fitted run above", [2.32, 2.27, 2.46, 2.35, 2.04], [0.07, 0.11, 0.18, 0.23, 0.33]),
    **by_quantile("original sum at", [27.70, 43.74, 56.65, 69.67, 91.89], [0.72, 1.19, 1.66, 2.11, 3.60]),
    **by_quantile("fitted sum at", [28.44, 42.93, 54.82, 68.91, 97.93], [0.52, 1.07, 1.62, 2.50, 4.49]),
}
# fmt: on
