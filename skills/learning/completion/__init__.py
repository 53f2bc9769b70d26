"""Stage 4: what the paper leaves to the user, such as speeds, caps and stop conditions. No JAX."""
