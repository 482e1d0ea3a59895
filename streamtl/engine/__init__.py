"""Private: the one engine that stepping, replay, the command line and Spark all drive."""
