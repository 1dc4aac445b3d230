"""Checks of a saved result's file: its table and its digest."""

import json

from ivbounds._bounds.analysis import Analysis
from ivbounds._records import digest, encode
from ivbounds._views.tables import bound_rows

_ALWAYS = {
    "group",
    "x",
    "lower",
    "upper",
    "lower_attained",
    "upper_attained",
    "status",
    "extrapolation",
    "estimate",
    "breakdown_leak",
    "breakdown_heterogeneity",
    "abs_tol",
    "rel_tol",
}


def file_faults(text: bytes, analysis: Analysis) -> list[str]:
    """What is wrong with the file that `analysis` was loaded from."""
    if text.startswith(b"PK"):
        return ["The file is an archive, and results are JSON."]
    stored = json.loads(text)
    if not _states(stored.get("table"), analysis):
        return ["The table differs from the bounds that are proved."]
    unsealed = stored["format_version"] == 1 and "digest" not in stored
    if not unsealed and stored.get("digest") != digest(text):
        return ["The file was changed after it was written: its digest differs."]
    return []


def _states(stored: object, analysis: Analysis) -> bool:
    """A file may lack the columns of later releases, but no row and no other column."""
    rows = encode(bound_rows(analysis))
    return (
        isinstance(stored, list)
        and len(stored) == len(rows)
        and all(
            isinstance(old, dict)
            and old.items() <= new.items()
            and old.keys() >= _ALWAYS & new.keys()
            for old, new in zip(stored, rows, strict=True)
        )
    )
