"""Standardised data: every variable has mean 0 and standard deviation 1, dividing by N."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ivbounds._errors import InputError
from ivbounds._options import Columns
from ivbounds._types import Floats, Ints

FEW_VALUES = 25  # a treatment with no more values than this is discrete
FEW_OUTCOMES = 10

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Scale:
    centre: float
    spread: float

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Scale":
        size = float(np.abs(values).max())  # squares of extreme units would overflow
        centre = float(np.average(values / size, weights=weights))
        variance = np.average((values / size - centre) ** 2, weights=weights)
        return cls(centre * size, float(np.sqrt(variance)) * size)

    def standardise(self, values: Values) -> Values:
        return (values - self.centre) / self.spread

    def restore(self, values: Values) -> Values:
        return self.centre + self.spread * values


@dataclass(frozen=True)
class Units:
    instruments: tuple[Scale, ...]
    treatment: Scale
    outcome: Scale


@dataclass(frozen=True)
class Rows:
    """What the rows of one file carry besides the treatment and the outcome."""

    instruments: Floats  # (N, Q)
    weights: Floats  # (N,), mean 1
    clusters: Ints | None  # (N,), numbered from 0


@dataclass(frozen=True)
class Sample:
    """One group's rows, sorted by treatment, so that the order in the file cannot matter."""

    group: str | None
    units: Units
    rows: Rows
    treatment: Floats  # (N,), ascending
    covariates: Floats  # (N, P), centred and orthonormal under the weights
    second: Rows | None  # the outcome's rows, when they come from another file
    outcome: Floats  # one per outcome row
    treatment_values: int  # how many distinct ones
    outcome_values: int
    notes: tuple[str, ...]

    @property
    def outcome_rows(self) -> Rows:
        return self.second or self.rows

    @property
    def discrete_treatment(self) -> bool:
        return self.treatment_values <= FEW_VALUES

    @property
    def discrete_outcome(self) -> bool:
        return self.outcome_values <= FEW_OUTCOMES

    def unexplained(self, values: Floats) -> Floats:
        """`values`, (N,) or (N, J), less their regression on the covariates. Means are kept."""
        if not self.covariates.shape[1]:
            return values
        slopes = (self.covariates.T * self.rows.weights) @ values / len(values)
        return values - self.covariates @ slopes


@dataclass(frozen=True)
class Support:
    """Where the treatment lies over all groups, in its own units."""

    extent: tuple[float, ...]  # least and greatest
    bulk: tuple[float, ...]  # the central 95 %
    values: tuple[float, ...]  # all of them if they are few, otherwise none


@dataclass(frozen=True)
class Study:
    columns: Columns
    samples: tuple[Sample, ...]  # one per group
    support: Support
    rows_used: int
    rows_dropped: int
    notes: tuple[str, ...]


@contextmanager
def naming_group(column: str | None, group: str | None) -> Iterator[None]:
    """Say which group an input error is about."""
    try:
        yield
    except InputError as error:
        if group is None:
            raise
        raise InputError(f"In the group {column} = {group}: {error}") from error
