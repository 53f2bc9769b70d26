"""Runs as the service sees them: who has the robot, the run under way, and the history."""
