"""Stage 8: plots and the HTML report."""
