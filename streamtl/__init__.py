"""Forecast the extremes of live sensor streams."""
