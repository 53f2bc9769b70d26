"""The service under load, over many runs, and killed at random."""
