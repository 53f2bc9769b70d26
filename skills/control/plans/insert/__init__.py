"""Inserting a part from the air: landing, searching, pushing home and judging the seat."""
