"""The learner's speed, beside two NumPy versions."""
