"""Private: maps from a sensor's units to the Fréchet scale."""
