"""Tuning a job by trial, and what its runs in production tell. No I/O."""
