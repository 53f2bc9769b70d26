"""Assembly jobs with a displaced fixture: taught three times, learned, and run."""
