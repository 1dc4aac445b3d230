"""Numeric and categorical instruments as standardised columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._sample.covariates import Span, Spans, check_width, expanded, is_categorical
from ivbounds._sample.sample import Scale
from ivbounds._types import Floats

MAX_INDICATORS = 200
ROWS_PER_INDICATOR = 5


@dataclass(frozen=True)
class Instruments:
    """The columns that were kept, standardised by the first file's scales."""

    values: list[Floats]  # (N, Q) for each file
    scales: tuple[Scale, ...]
    notes: tuple[str, ...]


def instrument_columns(
    files: list[pd.DataFrame], terms: Spans, span: Span, weights: Floats
) -> Instruments:
    """`terms` are the instruments. Each column that is kept joins `span`.

    Categories are often nested in the controls, as judges are in courts, so an indicator that
    adds nothing is dropped. A whole instrument that adds nothing is an error.
    """
    factors = [name for name in terms if name in files[0] and is_categorical(files[0][name])]
    several = [name for names in terms.values() if len(names) > 1 for name in names]
    limit = min(MAX_INDICATORS, len(weights) // ROWS_PER_INDICATOR)
    check_width(files[0][factors + several], "categorical instruments", limit, "give numbers")
    kept: list[list[Floats]] = []
    notes = []
    for name, names in terms.items():
        for one in names:
            _check_files_agree([file[one] for file in files])
        columns = list(zip(*(expanded(file[names]) for file in files), strict=True))
        new = [[values for _, values in one] for one in columns if span.add(one[0][1])]
        if not new:
            raise InputError(
                f"The instrument {name!r} is a linear function of the covariates, the absorbed "
                "effects and the other instruments. Drop it, or one of them."
            )
        if name in factors:
            idle = len(columns) - len(new)
            rest = f" {idle} more add nothing to the other columns." if idle else ""
            first = files[0][name].cat.remove_unused_categories().cat.categories[0]
            notes.append(
                f"The instrument {name!r} enters as {len(new)} indicator(s), against "
                f"{first!r}.{rest}"
            )
        kept += new
    scales = tuple(Scale.of(column[0], weights) for column in kept)
    values = [
        np.column_stack([scale.standardise(one) for scale, one in zip(scales, file, strict=True)])
        for file in zip(*kept, strict=True)
    ]
    return Instruments(values, scales, tuple(notes))


def _check_files_agree(columns: list["pd.Series[float]"]) -> None:
    first, last = columns[0], columns[-1]
    if is_categorical(first) != is_categorical(last):
        raise InputError(
            f"The instrument {first.name!r} has numbers in one file and categories in the other. "
            "Write it the same way in both."
        )
    if is_categorical(first) and (odd := set(first.unique()) ^ set(last.unique())):
        raise InputError(
            f"The category {min(odd)!r} of the instrument {first.name!r} is in only one of the two "
            "files. Merge it with another, or remove its rows."
        )
