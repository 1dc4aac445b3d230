"""The one program that every option adds terms to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ivbounds._stored import stored
from ivbounds._types import Floats

# How far a witness may pass a constraint, in standardised units. It was chosen by judgement. A
# smaller one refuses more of the solver's models, which leaves more bounds bracketed, and would
# fail stored witnesses.
FEASIBLE = 1e-7

Term = tuple[Floats, Floats | float, Floats | float]  # rows, and their lower and upper limits


@stored("Point")
@dataclass(frozen=True)
class Point:
    """A model in the family."""

    coefficients: Floats  # (d,): w
    noise: Floats  # (S, S): Σ


@stored("Program", interval_rows="aimed_rows")
@dataclass(frozen=True)
class Program:
    """The models (w, Σ) with Σ ⪰ 0 and

        lower ≤ rows·w ≤ upper,
        variance_lower ≤ wᵀ covariance[m] w + ⟨noise[m], Σ⟩ ≤ variance_upper in each cell m.

    The first M rows are the cells' means. The first `moment_rows` add their trends. Then come
    any intervals of target quantities, and the rest state assumptions. With no copula there are
    no cells, and those intervals are the moment rows.
    """

    rows: Floats  # (R, d)
    lower: Floats  # (R,), may be −∞ after the moment rows
    upper: Floats  # (R,), may be +∞ likewise
    moment_rows: int
    covariance: Floats  # (M, d, d)
    noise: Floats  # (M, S, S)
    variance_lower: Floats  # (M,)
    variance_upper: Floats  # (M,)
    own_trends: bool = False  # otherwise the trends are combinations of the means
    interval_rows: int = 0  # those of the target quantities that follow the moment rows

    @property
    def cells(self) -> int:
        return len(self.covariance)

    def variances(self, point: Point) -> Floats:
        w = point.coefficients
        return self.covariance @ w @ w + np.einsum("mij,ij->m", self.noise, point.noise)

    def residuals(self, point: Point) -> Floats:
        """The room left in each row, then in each variance, (R + M,). Negative where violated."""
        values = np.concatenate([self.rows @ point.coefficients, self.variances(point)])
        lower = np.concatenate([self.lower, self.variance_lower])
        upper = np.concatenate([self.upper, self.variance_upper])
        return np.minimum(values - lower, upper - values)

    def admits(self, point: Point) -> bool:
        if not (self.residuals(point) >= -FEASIBLE).all():
            return False
        spectrum = np.linalg.eigvalsh(point.noise)
        return bool(spectrum.min(initial=0) >= -1e-12 * spectrum.max(initial=1))

    def with_terms(self, terms: Iterable[Term]) -> "Program":
        """The models of this program that meet further linear limits."""
        every = [(self.rows, self.lower, self.upper), *(one for one in terms if len(one[0]))]
        if len(every) == 1:
            return self
        return replace(
            self,
            rows=np.concatenate([rows for rows, _, _ in every]),
            lower=np.concatenate([np.full(len(rows), lower) for rows, lower, _ in every]),
            upper=np.concatenate([np.full(len(rows), upper) for rows, _, upper in every]),
        )

    def with_small_limits(self) -> "Program":
        """The same models, with each row scaled so that its finite limits are at most 1 in size.

        A few very wide rows would otherwise cost the solver the digits of all the others.
        """
        sizes = np.maximum(np.maximum(np.abs(self.lower), np.abs(self.upper)), 1)
        sizes[np.isinf(sizes)] = 1
        rows, lower, upper = self.rows / sizes[:, None], self.lower / sizes, self.upper / sizes
        return replace(self, rows=rows, lower=lower, upper=upper)


def unconstrained(size: int) -> Program:
    """The program that admits every w of `size` coefficients."""
    none, no_rows, no_cells = np.zeros(0), np.zeros((0, size)), np.zeros((0, size, size))
    return Program(no_rows, none, none, 0, no_cells, np.zeros((0, 0, 0)), none, none)
