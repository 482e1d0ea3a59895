"""Private: ways to put quantiles around the predictor."""
