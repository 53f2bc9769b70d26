"""The paper's peg table for three methods, and seeded trials."""
