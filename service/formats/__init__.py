"""Job files, export files and uploaded recordings."""
