"""Private: backtests, baselines, scores and the report."""
