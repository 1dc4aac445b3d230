"""What the solvers find, as it is stored."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ivbounds._bounds.problem import Problem
from ivbounds._exact.certificate import Certificate
from ivbounds._method import Descent, Method
from ivbounds._options import Columns, Options, Tolerance
from ivbounds._program.program import Point
from ivbounds._table.file_format import FileFormat
from ivbounds._types import Floats

Status = Literal["certified", "bracketed", "local", "unbounded", "infeasible", "failed"]

CERTIFIED_GAP = 0.01  # of the width
PRECISION = 1e-6  # in standard deviations of the outcome


@dataclass(frozen=True)
class Trace:
    """The descent, round by round."""

    objective: Floats  # (T,) in the outcome's units
    violation: Floats  # (T,) of the worst constraint on the fresh sample; ≤ 0 when all are met
    chosen: int | None  # the round returned: the last that met them


@dataclass(frozen=True)
class End:
    """One side of a bound, in the user's units. NaN stands for a missing number."""

    limit: float = np.nan
    attained: float = np.nan
    witness: Point | None = None
    residuals: Floats | None = None  # the witness's room in each constraint, standardised
    certificate: Certificate | None = None
    solves: int = 0
    trace: Trace | None = None


@dataclass(frozen=True)
class Bound:
    group: str | None
    tolerance: Tolerance
    index: int  # in the problem's points
    x: float
    status: Status
    lower: End = End()
    upper: End = End()
    breakdown: End | None = None  # the smallest leak that unsettles a contrast's sign


@dataclass(frozen=True)
class Fit:
    """Whether any model in the family meets the constraints."""

    witness: Point | None = None
    refutation: Certificate | None = None  # neither: undecided within the budget
    fits_at: Tolerance | None = None  # after a refutation, the smallest tolerance found to fit
    p_value: float | None = None  # an upper limit, after a refutation under confidence
    closest: Point | None = None  # a model that needs the least widening of the band
    p_proof: Certificate | None = None  # the refutation at that p-value
    fits_at_witness: Point | None = None

    @property
    def refuted(self) -> bool:
        return self.refutation is not None


@dataclass(frozen=True)
class Fits:
    """What the fit rule stores: one for each problem."""

    fits: tuple[Fit, ...]


@dataclass(frozen=True)
class JobBounds:
    """What one bound job stores: every group and tolerance at its treatment value."""

    options: Options
    method: Method
    bounds: tuple[Bound, ...]


@dataclass(frozen=True)
class Part:
    problem: Problem
    fit: Fit
    bounds: tuple[Bound, ...]

    @property
    def reported(self) -> tuple[Bound, ...]:
        """The bounds as a reader gets them: cut to what a binary outcome allows."""
        if not self.problem.clip:
            return self.bounds
        return tuple(_clipped(bound, *self.problem.clip) for bound in self.bounds)


@dataclass(frozen=True)
class Analysis:
    """The content of a saved result."""

    columns: Columns
    options: Options
    method: Method
    rows_used: int
    rows_dropped: int
    two_samples: bool
    notes: tuple[str, ...]
    parts: tuple[Part, ...]  # one for each group and tolerance
    singletons: int = 0  # among the rows dropped
    file_format: FileFormat | None = None  # how the data were read; format 1 does not say


def is_outdated(analysis: Analysis, problem: Problem) -> bool:
    """Whether a problem of format 1 was posed by a method that has since been corrected."""
    columns = analysis.columns
    corrected = (
        columns.covariates
        or len(columns.instrument) > 1
        or (columns.cluster is not None and not analysis.two_samples)
        or (problem.binary_outcome and not problem.tolerance.fixed)
    )
    return problem.evidence is None and bool(corrected)


def shares_the_family(method: Method, problem: Problem) -> bool:
    """Whether the solver's models are among those that the exact test of the family is about."""
    if method.solver == "exact":
        return True
    descent = method.descent or Descent()
    # The descent thresholds a binary outcome, which the exact program does not.
    return not (
        problem.binary_outcome or descent.constraints == "quantiles" or descent.components > 1
    )


def misses_range(bound: Bound, low: float, high: float) -> bool:
    return bound.lower.limit > high or bound.upper.limit < low


def _clipped(bound: Bound, low: float, high: float) -> Bound:
    if misses_range(bound, low, high):  # the basis fails here, and clipping would leave a point
        return replace(bound, status="bracketed", lower=End(low), upper=End(high), breakdown=None)

    def cut(end: End) -> End:
        limit, attained = np.clip([end.limit, end.attained], low, high).tolist()
        return replace(end, limit=limit, attained=attained)

    return replace(bound, lower=cut(bound.lower), upper=cut(bound.upper))


def proved_status(lower: End, upper: End, spread: float) -> Status:
    """The status of two proved limits. `spread` is the outcome's standard deviation."""
    width = upper.limit - lower.limit
    if width == np.inf:
        return "unbounded"
    allowed = max(CERTIFIED_GAP * width, PRECISION * spread)
    close = lower.attained - lower.limit <= allowed and upper.limit - upper.attained <= allowed
    return "certified" if close else "bracketed"
