"""Seeded random jobs, run in physics and held against the rule that the arm moves only as asked."""
