"""Experiments that read many bounds: the paper's claims, and coverage."""
