"""Private: sources, the time grid, one engine a sensor, sinks and checkpoints."""
