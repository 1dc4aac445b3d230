"""A file or a frame becomes typed columns."""
