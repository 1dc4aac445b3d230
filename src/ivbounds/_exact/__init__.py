"""Proved limits by semidefinite relaxation, cuts and branching."""
