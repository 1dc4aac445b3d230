"""Numeric and categorical covariates as orthonormal columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._matrices.means import Means
from ivbounds._matrices.midranks import is_graded
from ivbounds._matrices.tall import Matrix, lazy, rowwise, side_by_side, zeros
from ivbounds._sample.sample import CLUSTERS_PER_CURVE
from ivbounds._sample.span import COLLINEAR, Candidates, Span
from ivbounds._types import Floats, Ints

MAX_COLUMNS = 500  # it limits the memory; wider factors can be absorbed
# The most squares, products and cubes, and the rows needed for each. By judgement: more of them
# find more ways in which the bins differ, and cost memory and degrees of freedom.
MAX_CURVATURE, ROWS_PER_CURVE = 40, 10

Spans = Mapping[str, list[str]]  # a frame's columns for each term: an interaction has several


@dataclass(frozen=True)
class Covariates:
    """The columns that vary, with an indicator for each category but the first."""

    given: Floats  # (N, P)
    standardised: Matrix  # (N, P)
    numeric: list[int]  # those that are not a factor's indicators
    orthonormal: Floats  # (N, P or fewer), less any absorbed effects
    dropped: list[str]  # the names of those that add nothing
    sources: list[str]  # (P,) the frame's column that each comes from


def read_covariates(
    frame: pd.DataFrame, order: Ints, interactions: Spans, span: Span
) -> Covariates:
    """The columns of `frame`, with its rows in `order`. `span` has the absorbed effects.

    An interaction repeats its own margins, so it is dropped only if none of its columns adds.
    """
    limit = min(MAX_COLUMNS, len(frame) // 2)
    width = check_width(frame, "covariates", limit, "absorb or drop a column")
    whole = {name: repr(term) for term, names in interactions.items() for name in names}
    given, names, numeric = np.empty((width, len(frame))), list[str](), []
    adds: dict[str, bool] = {}
    sources = []
    for column in frame:
        for name, values in expanded(frame[[column]]):
            adds.setdefault(name := whole.get(str(column), name), False)
            if np.ptp(values) > 0:
                numeric += [] if is_categorical(frame[column]) else [len(names)]
                values.take(order, out=given[len(names)], mode="clip")
                names.append(name)
                sources.append(str(column))
    given = given[: len(names)].T
    standardised = standardised_columns(given, span.means)
    candidates = Candidates(span, standardised)
    for at, name in enumerate(names):
        adds[name] |= candidates.add(at)
    dropped = [name for name, new in adds.items() if not new]
    return Covariates(given, standardised, numeric, candidates.taken(), dropped, sources)


def standardised_columns(columns: Floats, means: Means) -> Matrix:
    """Each with mean 0 and variance 1. A constant one stays 0."""
    low, high = columns.min(axis=0), columns.max(axis=0)
    sizes = np.where(high > low, np.maximum(high, -low), np.inf)  # squares could overflow
    centres, covariance = means.covariance(rowwise(lambda part: part / sizes, columns))
    deviations = np.sqrt(np.diag(covariance) + (high == low))
    return rowwise(lambda part: (part / sizes - centres) / deviations, columns)


def explained_index(span: Span, instruments: Floats, treatment: Floats) -> Floats:
    """The part of the instruments' first-stage index that `span` explains, standardised."""
    left = span.residuals(instruments)[-1]
    square, moments = span.means.square(left), span.means.products(left, treatment)
    slopes = np.linalg.lstsq(square, moments, rcond=None)[0]
    index = (lazy(instruments) - left) @ (slopes / (np.linalg.norm(slopes) or 1.0))
    return index / index.std() if index.std() > COLLINEAR else 0 * index


def curvature_terms(
    span: Span, covariates: Covariates, index: Floats, clusters: int | None
) -> Floats | None:
    """The numeric covariates' squares, products and cubes: each kind if there is room for it.

    The powers of `index` stand in for the products that there is no room for, and for those of
    factors. None if there is no room for the squares.
    """
    room = min(MAX_CURVATURE, len(index) // ROWS_PER_CURVE)
    room = room if clusters is None else min(room, clusters // CLUSTERS_PER_CURVE)
    curved = [at for at in covariates.numeric if is_graded(covariates.given[:, at])]
    if len(curved) > room:
        return None
    last = covariates.given.shape[1]  # where the index stands
    kinds: list[list[tuple[int, ...]]] = [
        [(at, at) for at in curved],
        [(last, last), (last, last, last)],
        list(combinations(covariates.numeric, 2)),
        [(at, at, at) for at in curved],
    ]
    kinds = [kind for kind in kinds if len(kind) <= room]
    terms = [term for kind in kinds for term in kind]
    products = _standardised_products(covariates.standardised, index, terms, span)
    candidates = Candidates(span, products)
    for kind in kinds:
        if len(kind) <= room:
            room -= sum(candidates.add(terms.index(term)) for term in kind)
    return candidates.taken()


def _standardised_products(
    columns: Matrix, index: Floats, terms: list[tuple[int, ...]], span: Span
) -> Matrix:
    def multiplied(*parts: Floats) -> Floats:
        factors, found = [*parts[0].T, parts[1]], np.empty((len(terms), len(parts[0])))
        for product, (first, second, *rest) in zip(found, terms, strict=True):
            np.multiply(factors[first], factors[second], out=product)
            for third in rest:
                product *= factors[third]
        return found.T

    products, means = rowwise(multiplied, columns, index), span.means
    # One pass gives these products, and those with the span, which `means` keeps for `Candidates`.
    found = means.products(products, side_by_side(products, zeros(len(index), 1) + 1, *span.blocks))
    centres, squares = found[:, len(terms)], np.diag(found)
    varies = squares - centres**2 > COLLINEAR**2 * squares
    return (products - centres) @ np.diag(np.where(varies, squares - centres**2, np.inf) ** -0.5)


def check_width(frame: pd.DataFrame, role: str, limit: int, remedy: str) -> int:
    """Count the columns, with an indicator for each category but one, and refuse too many."""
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
    return width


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
