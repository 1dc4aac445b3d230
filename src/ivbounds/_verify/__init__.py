"""Rechecks a result with linear algebra and no solver."""
