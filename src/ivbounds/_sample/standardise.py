"""One group's complete rows become a `Sample`."""

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.columns import Columns
from ivbounds._sample.covariates import (
    Span,
    Spans,
    add_covariates,
    add_curvature,
    expanded,
    explained_index,
    is_categorical,
)
from ivbounds._sample.effects import Effects
from ivbounds._sample.instruments import instrument_columns
from ivbounds._sample.sample import REVISION, Rows, Sample, Scale, Units
from ivbounds._types import Floats, Ints

LISTED = 10


def standardise(frames: list[pd.DataFrame], columns: Columns, spans: Spans) -> Sample:
    """`frames` is one table, or the treatment's and then the outcome's."""
    _check_varies(frames, columns)
    terms = {name: spans[name] for name in columns.instrument}
    keys = [columns.outcome, *(name for names in terms.values() for name in names)]
    frames = [frames[0].take(_canonical_order(frames[0], columns.treatment, keys)), *frames[1:]]
    first, weights = frames[0], _weights(frames[0], columns)
    absorbed = np.column_stack(level_codes(first, columns.absorb)) if columns.absorb else None
    span = Span(weights, None if absorbed is None else Effects(absorbed, weights))

    controls = first[[name for term in columns.covariates for name in spans[term]]]
    crossed = (term.name for term in columns.terms().covariates if term.is_interaction)
    dropped = add_covariates(span, controls, {name: spans[name] for name in crossed})
    covariates = span.columns()
    if columns.covariates or columns.absorb:
        _check_unexplained(first, columns, span)
    instruments = instrument_columns(frames, terms, span, weights)
    rows = [
        Rows(values, _weights(frame, columns), *level_codes(frame, columns.clusters))
        for frame, values in zip(frames, instruments.values, strict=True)
    ]
    span.keep(covariates.shape[1])
    fewest = min(rows[0].cluster_counts, default=None)

    treatment, outcome = first[columns.treatment].to_numpy(), frames[-1][columns.outcome].to_numpy()
    units = Units(
        instruments.scales, Scale.of(treatment, weights), Scale.of(outcome, rows[-1].weights)
    )
    x, curved = units.treatment.standardise(treatment), True
    if columns.covariates or columns.absorb:
        index = explained_index(span, rows[0].instruments, x, weights)
        curved = add_curvature(span, controls, index, weights, fewest)
    return Sample(
        group=None,
        units=units,
        rows=rows[0],
        treatment=x,
        covariates=covariates,
        second=rows[1] if len(rows) > 1 else None,
        outcome=units.outcome.standardise(outcome),
        treatment_values=1 + int(np.count_nonzero(np.diff(treatment))),
        outcome_values=len(np.unique(outcome)),
        notes=(*_collinear_note(dropped, columns), *instruments.notes),
        absorbed=absorbed,
        raw_treatment=treatment,
        controls=_as_given(controls),
        revision=REVISION,
        curvature=span.columns(covariates.shape[1]) if curved else None,
    )


def level_codes(frame: pd.DataFrame, names: tuple[str, ...]) -> list[Ints]:
    """Each named column's labels, numbered from 0."""
    return [pd.factorize(frame[name])[0] for name in names]


def _as_given(controls: pd.DataFrame) -> Floats:
    varying = [values for _, values in expanded(controls) if np.ptp(values) > 0]
    return np.reshape(varying, (len(varying), len(controls))).T


def _check_varies(frames: list[pd.DataFrame], columns: Columns) -> None:
    for frame in frames:
        for name in (*columns.instrument, columns.treatment, columns.outcome):
            if name in frame and np.ptp(_ordinal(frame[name])) == 0:
                value = frame[name].iloc[0]
                shown = repr(value) if isinstance(value, str) else f"{value:g}"
                raise InputError(
                    f"Column {name!r} is constant ({shown} in every usable row), "
                    "so it carries no information. Choose a column that varies."
                )


def _check_unexplained(frame: pd.DataFrame, columns: Columns, span: Span) -> None:
    controls = "covariates and the absorbed effects" if columns.absorb else "covariates"
    for name in (columns.treatment, columns.outcome):
        if span.direction(frame[name].to_numpy()) is None:
            raise InputError(
                f"Column {name!r} is a linear function of the {controls}. Drop one of them."
            )


def _collinear_note(dropped: list[str], columns: Columns) -> list[str]:
    if not dropped:
        return []
    others = "other covariates and the absorbed effects" if columns.absorb else "other covariates"
    more = f" and {len(dropped) - LISTED} more" if len(dropped) > LISTED else ""
    return [f"Dropped as collinear with the {others}: {', '.join(dropped[:LISTED])}{more}."]


def _canonical_order(frame: pd.DataFrame, first: str, then: list[str]) -> Ints:
    treatment = frame[first].to_numpy()
    order = np.argsort(treatment)
    if np.diff(treatment[order]).all():
        return order
    keys = [name for name in then if name in frame]
    return np.lexsort([*(_ordinal(frame[name]) for name in keys), treatment])


def _ordinal(column: "pd.Series[float]") -> Floats:
    return np.asarray(column.cat.codes if is_categorical(column) else column, dtype=float)


def _weights(frame: pd.DataFrame, columns: Columns) -> Floats:
    if columns.weights is None:
        return np.ones(len(frame))
    weights = frame[columns.weights].to_numpy()
    relative = weights / weights.max()
    return relative / relative.mean()
