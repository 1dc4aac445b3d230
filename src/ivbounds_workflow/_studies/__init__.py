"""The side experiments: coverage, discretisation, KIV's penalties, and the descent's widths."""
