"""Put a data set's own words in place of its columns' names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from ivbounds._bounds.analysis import Analysis
from ivbounds._bounds.ladder import Ladder

Drawn = TypeVar("Drawn", Analysis, Ladder)


def worded(record: Drawn, words: Mapping[str, str]) -> Drawn:
    """A copy to draw from. It must not be saved, since the data have no such columns."""
    treatment, outcome = record.columns.treatment, record.columns.outcome
    named = replace(
        record.columns,
        treatment=words.get(treatment, treatment),
        outcome=words.get(outcome, outcome),
    )
    return replace(record, columns=named)
