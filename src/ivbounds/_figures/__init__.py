"""A result's plot, and the HTML report."""
