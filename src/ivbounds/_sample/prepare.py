"""Read the columns, drop the rows that cannot be used, and split the rest into groups."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.columns import Columns
from ivbounds._options.file_format import FileFormat
from ivbounds._sample.effects import singletons
from ivbounds._sample.sample import FEW_VALUES, Prepared, Sample, Support, naming_group
from ivbounds._sample.standardise import level_codes, standardise
from ivbounds._table.raw import Table
from ivbounds._table.read import read_table
from ivbounds._table.source import Source
from ivbounds._types import Floats

MIN_ROWS = 10
MAX_GROUPS = 50


def prepare(
    source: Source,
    columns: Columns,
    outcome_source: Source | None = None,
    file_format: FileFormat | None = None,
) -> Prepared:
    """Read one table, or two when the outcome is in `outcome_source`, and standardise it."""
    if outcome_source is None:
        tables = [_read(source, columns, [columns.treatment, columns.outcome], file_format)]
    else:
        tables = [
            _read(source, columns, [columns.treatment], file_format),
            _read(outcome_source, columns, [columns.outcome], file_format),
        ]
    frames = [_usable(table.frame, columns) for table in tables]
    complete = sum(map(len, frames))
    if columns.absorb:
        frames = [_without_singletons(frames[0], columns)]
    used = sum(map(len, frames))
    return Prepared(
        columns=columns,
        samples=tuple(_samples(frames, columns)),
        support=_support(frames[0][columns.treatment].to_numpy()),
        rows_used=used,
        rows_dropped=sum(len(table.frame) for table in tables) - used,
        notes=tuple(note for table in tables for note in table.notes),
        singletons=complete - used,
        file_format=file_format or FileFormat(),
    )


def _read(
    source: Source, columns: Columns, variables: list[str], file_format: FileFormat | None
) -> Table:
    weights = [] if columns.weights is None else [columns.weights]
    table = read_table(
        source,
        numbers=[*variables, *weights],
        labels=[*([] if columns.by is None else [columns.by]), *columns.clusters, *columns.absorb],
        either=columns.covariates,
        instruments=columns.instrument,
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


def _without_singletons(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    factors = level_codes(frame, columns.absorb)
    if columns.by is not None:  # each group has effects of its own
        (groups,) = level_codes(frame, (columns.by,))
        factors = [pd.factorize(codes * len(frame) + groups)[0] for codes in factors]
    alone = singletons(factors)
    if len(frame) - alone.sum() < MIN_ROWS:
        raise InputError(
            f"Too few rows: {alone.sum()} of {len(frame)} are alone in a level of "
            f"{' or '.join(map(repr, columns.absorb))}, and say nothing. Absorb coarser columns."
        )
    return frame[~alone] if alone.any() else frame


def _samples(frames: list[pd.DataFrame], columns: Columns) -> list[Sample]:
    if columns.by is None:
        return [standardise(frames, columns)]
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
            sample = standardise([_usable(part, columns) for part in parts], columns)
        samples.append(replace(sample, group=str(group)))
    return samples


def _support(treatment: Floats) -> Support:
    values = np.unique(treatment)
    extent = (float(values[0]), float(values[-1]))
    low, high = np.quantile(treatment, [0.025, 0.975])
    return Support(
        extent=extent,
        bulk=(float(low), float(high)) if low < high else extent,
        values=tuple(values.tolist()) if len(values) <= FEW_VALUES else (),
    )
