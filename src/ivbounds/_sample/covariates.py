"""Numeric and categorical covariates as orthonormal columns."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._sample.sample import Scale
from ivbounds._types import Floats

MAX_COLUMNS = 500
COLLINEAR = 1e-6  # the part of a standardised column that is new; single precision leaves 1e-7


def orthonormal_covariates(frame: pd.DataFrame, weights: Floats) -> tuple[Floats, list[str]]:
    """Centred orthonormal columns that span `frame`, and the names of those that add nothing."""
    widths = {
        name: column.nunique() - 1 if isinstance(column.dtype, pd.CategoricalDtype) else 1
        for name, column in frame.items()
    }
    width, limit = sum(widths.values()), min(MAX_COLUMNS, len(frame) // 2)
    if width > limit:
        widest = max(widths, key=lambda name: widths[name])
        raise InputError(
            f"The covariates make {width} columns ({widths[widest]} from {widest!r}); the limit "
            f"for {len(frame)} rows is {limit}. Merge categories or drop a covariate."
        )
    kept, count, dropped = np.empty((width, len(frame))), 0, []
    for name, values in _expanded(frame):
        new = new_direction(values, kept[:count], weights)
        if new is None:
            dropped.append(name)
        else:
            kept[count] = new
            count += 1
    return kept[:count].T, dropped


def new_direction(values: Floats, known: Floats, weights: Floats) -> Floats | None:
    """The standardised part of `values` outside the orthonormal rows `known`, if there is one."""
    if np.ptp(values) == 0:
        return None
    part = Scale.of(values, weights).standardise(values)
    for _ in range(2):  # the second pass removes what rounding left of the first
        part = part - (known @ (weights * part) / len(part)) @ known
    size = np.sqrt(np.mean(weights * part**2))
    return part / size if size > COLLINEAR else None


def _expanded(frame: pd.DataFrame) -> Iterator[tuple[str, Floats]]:
    for name, column in frame.items():
        if not isinstance(column.dtype, pd.CategoricalDtype):
            yield repr(name), column.to_numpy(float)
            continue
        labels = column.cat.remove_unused_categories().cat
        if len(labels.categories) == 1:
            yield repr(name), np.ones(len(column))
        for code, label in enumerate(labels.categories[1:], start=1):
            yield f"{name!r} = {label!r}", (labels.codes.to_numpy() == code).astype(float)
