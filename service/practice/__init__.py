"""Practice and production history, between the store and the runner."""
