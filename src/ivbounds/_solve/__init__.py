"""Poses each problem, hands it to a solver, and gathers the bounds."""
