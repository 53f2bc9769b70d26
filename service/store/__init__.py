"""What survives a restart: one SQLite database in the data folder."""
