"""An analysis as tables and as witnesses."""
