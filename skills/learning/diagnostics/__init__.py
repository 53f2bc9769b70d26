"""Stage 5: how far the result can be trusted, and what to show next."""
