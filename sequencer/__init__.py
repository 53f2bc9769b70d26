"""Jobs: steps, what follows each outcome, and their validation."""
