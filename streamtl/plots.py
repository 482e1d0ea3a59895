"""Pictures of a backtest (extra `plot`). Each draws on `ax`, or on a new figure, and returns the axes."""

from streamtl.evaluation.plots import coverage, event, outcomes, series, tpdf

__all__ = ["coverage", "event", "outcomes", "series", "tpdf"]
