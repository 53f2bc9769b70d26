"""Cutting uncut demonstrations of a job into steps, and learning each step."""
