"""Private: the command line, one short file a command."""
