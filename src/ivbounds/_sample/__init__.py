"""Stage 2: typed columns become standardised samples."""
