"""Moments, tolerances and assumptions become one quadratic program."""
