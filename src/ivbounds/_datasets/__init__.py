"""Simulated designs, and the shipped tables."""
