"""Typed columns become standardised samples."""
