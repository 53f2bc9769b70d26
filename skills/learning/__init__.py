"""Learning from demonstrations. The only package that imports JAX."""
