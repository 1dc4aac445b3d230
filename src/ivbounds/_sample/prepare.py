"""Drop incomplete rows, split into groups, check and standardise."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options import Columns
from ivbounds._sample.covariates import new_direction, orthonormal_covariates
from ivbounds._sample.sample import (
    FEW_VALUES,
    Rows,
    Sample,
    Scale,
    Study,
    Support,
    Units,
    naming_group,
)
from ivbounds._table.file_format import FileFormat
from ivbounds._table.read import Source, Table, read_table
from ivbounds._types import Floats, Ints

MIN_ROWS = 10
MAX_GROUPS = 50


def prepare(
    source: Source,
    columns: Columns,
    outcome_source: Source | None = None,
    file_format: FileFormat | None = None,
) -> Study:
    """Read one table, or two when the outcome is in `outcome_source`, and standardise it."""
    if outcome_source is None:
        tables = [_read(source, columns, [columns.treatment, columns.outcome], file_format)]
    else:
        tables = [
            _read(source, columns, [columns.treatment], file_format),
            _read(outcome_source, columns, [columns.outcome], file_format),
        ]
    frames = [_usable(table.frame, columns) for table in tables]
    used = sum(map(len, frames))
    return Study(
        columns=columns,
        samples=tuple(_samples(frames, columns)),
        support=_support(frames[0][columns.treatment].to_numpy()),
        rows_used=used,
        rows_dropped=sum(len(table.frame) for table in tables) - used,
        notes=tuple(note for table in tables for note in table.notes),
    )


def _read(
    source: Source, columns: Columns, variables: list[str], file_format: FileFormat | None
) -> Table:
    weights = [] if columns.weights is None else [columns.weights]
    table = read_table(
        source,
        numbers=[*columns.instrument, *variables, *weights],
        labels=[name for name in (columns.by, columns.cluster) if name is not None],
        either=columns.covariates,
        file_format=file_format,
    )
    roles: dict[str, str] = {}
    for role, name in columns.roles():
        if (found := table.found.get(name)) is None:
            continue
        if found in roles:
            raise InputError(
                f"Column {found!r} is named twice, as {roles[found]} and as {role}. "
                "Give each role its own column."
            )
        roles[found] = role
    return table


def _usable(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """The complete rows of positive weight."""
    keep = frame.notna().all(axis=1)
    if columns.weights is not None:
        weights = frame[columns.weights]
        if (weights < 0).any():
            raise InputError(
                f"Column {columns.weights!r} has a negative weight in row "
                f"{(weights < 0).idxmax()}. Correct it, or remove the row."
            )
        keep &= weights > 0
    if keep.sum() < MIN_ROWS:
        missing = frame.isna().sum()
        cause = f" Column {missing.idxmax()!r} lacks {missing.max()}." if missing.any() else ""
        raise InputError(
            f"Too few rows: {keep.sum()} of {len(frame)} are complete, and bounds need at least "
            f"{MIN_ROWS}.{cause}"
        )
    return frame if keep.all() else frame[keep]


def _samples(frames: list[pd.DataFrame], columns: Columns) -> list[Sample]:
    if columns.by is None:
        return [_standardise(frames, columns)]
    groups = list(frames[0][columns.by].cat.remove_unused_categories().cat.categories)
    if len(groups) > MAX_GROUPS:
        raise InputError(
            f"Column {columns.by!r} makes {len(groups)} groups; the limit is {MAX_GROUPS}. "
            "Merge groups, or use it as a covariate."
        )
    samples = []
    for group in groups:
        parts = [frame[frame[columns.by] == group] for frame in frames]
        with naming_group(columns.by, str(group)):
            sample = _standardise([_usable(part, columns) for part in parts], columns)
        samples.append(replace(sample, group=str(group)))
    return samples


def _standardise(frames: list[pd.DataFrame], columns: Columns) -> Sample:
    for frame in frames:
        for name in (*columns.instrument, columns.treatment, columns.outcome):
            if name in frame and np.ptp(frame[name].to_numpy()) == 0:
                raise InputError(
                    f"Column {name!r} is constant ({frame[name].iloc[0]:g} in every usable row), "
                    "so it carries no information. Choose a column that varies."
                )
    first = frames[0].take(_canonical_order(frames[0], columns))
    weights = _weights(first, columns)
    scales = tuple(Scale.of(first[name].to_numpy(), weights) for name in columns.instrument)
    rows = _rows(first, columns, scales)
    second = _rows(frames[1], columns, scales) if len(frames) > 1 else None
    treatment = first[columns.treatment].to_numpy()
    outcome = (frames[1] if second else first)[columns.outcome].to_numpy()
    units = Units(scales, Scale.of(treatment, weights), Scale.of(outcome, (second or rows).weights))
    covariates, dropped = orthonormal_covariates(first[list(columns.covariates)], weights)
    _check_independent(first, columns, covariates, weights)
    return Sample(
        group=None,
        units=units,
        rows=rows,
        treatment=units.treatment.standardise(treatment),
        covariates=covariates,
        second=second,
        outcome=units.outcome.standardise(outcome),
        treatment_values=1 + int(np.count_nonzero(np.diff(treatment))),
        outcome_values=len(np.unique(outcome)),
        notes=(f"Dropped as collinear with the other covariates: {', '.join(dropped)}.",)
        if dropped
        else (),
    )


def _canonical_order(frame: pd.DataFrame, columns: Columns) -> Ints:
    treatment = frame[columns.treatment].to_numpy()
    order = np.argsort(treatment)
    if np.diff(treatment[order]).all():
        return order
    keys = [name for name in (columns.outcome, *columns.instrument) if name in frame]
    return np.lexsort([*(frame[name].to_numpy() for name in keys), treatment])


def _weights(frame: pd.DataFrame, columns: Columns) -> Floats:
    if columns.weights is None:
        return np.ones(len(frame))
    weights = frame[columns.weights].to_numpy()
    relative = weights / weights.max()
    return relative / relative.mean()


def _rows(frame: pd.DataFrame, columns: Columns, scales: tuple[Scale, ...]) -> Rows:
    instruments = [
        scale.standardise(frame[name].to_numpy())
        for name, scale in zip(columns.instrument, scales, strict=True)
    ]
    clusters = None if columns.cluster is None else pd.factorize(frame[columns.cluster])[0]
    return Rows(np.column_stack(instruments), _weights(frame, columns), clusters)


def _check_independent(
    frame: pd.DataFrame, columns: Columns, covariates: Floats, weights: Floats
) -> None:
    known = covariates.T
    if not len(known) and len(columns.instrument) == 1:
        return
    for name in (columns.treatment, columns.outcome):
        if name in frame and new_direction(frame[name].to_numpy(), known, weights) is None:
            raise InputError(
                f"Column {name!r} is a linear function of the covariates. Drop one of them."
            )
    for name in columns.instrument:
        new = new_direction(frame[name].to_numpy(), known, weights)
        if new is None:
            raise InputError(
                f"The instrument {name!r} is a linear function of the covariates and the other "
                "instruments. Drop it, or one of them."
            )
        known = np.vstack([known, new])


def _support(treatment: Floats) -> Support:
    values = np.unique(treatment)
    extent = (float(values[0]), float(values[-1]))
    low, high = np.quantile(treatment, [0.025, 0.975])
    return Support(
        extent=extent,
        bulk=(float(low), float(high)) if low < high else extent,
        values=tuple(values.tolist()) if len(values) <= FEW_VALUES else (),
    )
