"""Stage 5: moments, tolerances and assumptions become one quadratic program."""
