"""Stage 6, by descent: the paper's augmented Lagrangian, in JAX."""
