"""Private: the river classes."""
