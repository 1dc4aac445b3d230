"""The paper's augmented Lagrangian, in JAX."""
