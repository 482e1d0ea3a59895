"""Private: Spark. Each module imports without the extra, so that its absence can get a hint."""
