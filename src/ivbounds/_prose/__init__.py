"""An analysis in plain words, for the summary and the report."""
