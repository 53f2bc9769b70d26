"""Stage 1: a recording as windows of motion and load. No JAX."""
