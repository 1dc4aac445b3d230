"""A sample and a basis become small matrices of moments, with their errors."""
