"""Experiments that read many bounds: their coverage, and the descent's widths."""
