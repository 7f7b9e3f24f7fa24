"""The arguments of each command. The work is done by the public functions."""
