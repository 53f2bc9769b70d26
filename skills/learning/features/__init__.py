"""Stage 2: a recording as windows of motion and load. No JAX."""
