"""Stage 3: what the paper leaves to the user, such as speeds, caps and stop conditions. No JAX."""
