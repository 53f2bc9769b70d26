"""What each bridge adds to the time of a run."""
