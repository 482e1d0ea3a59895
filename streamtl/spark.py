"""Fleets of sensors on Apache Spark (extra `spark`)."""

from streamtl.streams.spark.query import forecast

__all__ = ["forecast"]
