"""Numeric and categorical covariates as orthonormal columns."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._sample.effects import Effects
from ivbounds._sample.sample import CLUSTERS_PER_CURVE, Scale
from ivbounds._types import Floats

MAX_COLUMNS = 500
COLLINEAR = 1e-6  # the part of a standardised column that is new; single precision leaves 1e-7
MAX_CURVATURE = 40
ROWS_PER_CURVE = 10

Spans = Mapping[str, list[str]]  # a frame's columns for each term: an interaction has several


class Span:
    """Orthonormal columns, gathered one at a time, that the absorbed effects do not explain."""

    def __init__(self, weights: Floats, effects: Effects | None) -> None:
        self._weights, self._effects = weights, effects
        self._rows, self._count = np.empty((0, len(weights))), 0

    def __len__(self) -> int:
        return self._count

    def columns(self, start: int = 0) -> Floats:
        return self._rows[start : self._count].T.copy(order="F")

    def keep(self, count: int) -> None:
        self._count = count

    def residual(self, values: Floats) -> Floats:
        """The part of centred `values` outside the span."""
        known = self._rows[: self._count]
        part = self._effects.remove(values) if self._effects else values
        for _ in range(2):  # the second pass removes what rounding left of the first
            part = part - (known @ (self._weights * part) / len(part)) @ known
        return part

    def direction(self, values: Floats) -> Floats | None:
        """The same, standardised, if there is any."""
        if np.ptp(values) == 0:
            return None
        part = self.residual(Scale.of(values, self._weights).standardise(values))
        size = np.sqrt(np.mean(self._weights * part**2))
        return part / size if size > COLLINEAR else None

    def add(self, values: Floats) -> bool:
        """Whether `values` were new."""
        if (new := self.direction(values)) is None:
            return False
        if self._count == len(self._rows):
            self._rows = np.pad(self._rows, [(0, 1 + self._count // 2), (0, 0)])
        self._rows[self._count] = new
        self._count += 1
        return True


def add_covariates(span: Span, frame: pd.DataFrame, interactions: Spans) -> list[str]:
    """Add the columns of `frame` to `span`, and name those that add nothing.

    An interaction repeats its own margins, so it is named only if none of its columns adds.
    """
    check_width(frame, "covariates", min(MAX_COLUMNS, len(frame) // 2), "absorb or drop a column")
    whole = {name: repr(term) for term, names in interactions.items() for name in names}
    added: dict[str, bool] = {}
    for column in frame:
        for name, values in expanded(frame[[column]]):
            key = whole.get(str(column), name)
            added[key] = span.add(values) or added.get(key, False)
    return [name for name, new in added.items() if not new]


def explained_index(span: Span, instruments: Floats, treatment: Floats, weights: Floats) -> Floats:
    """The part of the instruments' first-stage index that `span` explains, standardised."""
    left = np.column_stack([span.residual(one) for one in instruments.T])
    weighted = left.T * weights
    slopes = np.linalg.lstsq(weighted @ left, weighted @ treatment, rcond=None)[0]
    index = (instruments - left) @ (slopes / (np.linalg.norm(slopes) or 1.0))
    return index / index.std() if index.std() > COLLINEAR else 0 * index


def add_curvature(
    span: Span, frame: pd.DataFrame, index: Floats, weights: Floats, clusters: int | None
) -> bool:
    """Add the numeric covariates' squares, products and cubes: each kind if there is room for it.

    The powers of `index` stand in for the products that there is no room for, and for those of
    factors. Returns whether there was room for the squares.
    """
    room = min(MAX_CURVATURE, len(frame) // ROWS_PER_CURVE)
    room = room if clusters is None else min(room, clusters // CLUSTERS_PER_CURVE)
    raw = [column.to_numpy() for _, column in frame.items() if not is_categorical(column)]
    numeric = [Scale.of(one, weights).standardise(one) for one in raw if np.ptp(one) > 0]
    curved = [one for one in numeric if ((one > one.min()) & (one < one.max())).any()]
    if len(curved) > room:
        return False
    for kind in (
        [(one, one) for one in curved],
        [(index, index), (index, index, index)],
        list(combinations(numeric, 2)),
        [(one, one, one) for one in curved],
    ):
        if len(kind) <= room:
            room -= sum(span.add(np.prod(factors, axis=0)) for factors in kind)
    return True


def check_width(frame: pd.DataFrame, role: str, limit: int, remedy: str) -> None:
    """Refuse more than `limit` columns, counting an indicator for each category but one."""
    widths = {
        name: column.nunique() - 1 if is_categorical(column) else 1
        for name, column in frame.items()
    }
    if (width := sum(widths.values())) > limit:
        widest = max(widths, key=lambda name: widths[name])
        raise InputError(
            f"The {role} make {width} columns ({widths[widest]} from {widest!r}); the limit "
            f"for {len(frame)} rows is {limit}. Merge categories, or {remedy}."
        )


def is_categorical(column: "pd.Series[float]") -> bool:
    """Whether the reader took the column for labels."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def expanded(frame: pd.DataFrame) -> Iterator[tuple[str, Floats]]:
    """Each numeric column, and an indicator for each category but the first, with their names."""
    for name, column in frame.items():
        if not is_categorical(column):
            yield repr(name), column.to_numpy(float)
            continue
        labels = column.cat.remove_unused_categories().cat
        if len(labels.categories) == 1:
            yield repr(name), np.ones(len(column))
        for code, label in enumerate(labels.categories[1:], start=1):
            yield f"{name!r} = {label!r}", (labels.codes.to_numpy() == code).astype(float)
