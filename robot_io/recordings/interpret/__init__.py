"""From tables of named columns to time, pose and wrench in our conventions."""
