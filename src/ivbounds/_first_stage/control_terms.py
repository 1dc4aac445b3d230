"""Further functions of the controls, for data in which they do not act linearly.

Under a copula the curve's level rests on E[X | controls], in the ranks and in the interaction of
the effect with the controls. A linear regression will not do for that. So terms are added one block
at a time, wherever they predict the treatment or the outcome, which is the double selection of
Belloni, Chernozhukov and Hansen (2014), by forward steps. The candidates are:

- a linear spline in each control's normal score, which suits skewed and non-monotone controls;
- products of two controls' normal scores, of their squares, and of indicators. An absorbed factor
  enters these through its levels' mean treatment;
- a linear spline in each of the two fitted values, which follows interactions of higher order.

Each is judged by a score test. What is left out acts as one more hidden confounder.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import chdtri

from ivbounds._first_stage.control_candidates import (
    ScoreTests,
    SingleTerms,
    Tents,
    Terms,
    crossed_functions,
    knot_places,
    level_means,
    spline_knots,
)
from ivbounds._first_stage.controls import Controls
from ivbounds._inference.covariance import robust_covariance
from ivbounds._inference.small_sample import clusters_spent
from ivbounds._matrices.means import scaled
from ivbounds._matrices.midranks import Midranks, NormalScores, column_midranks, is_graded, midranks
from ivbounds._matrices.products import inner
from ivbounds._matrices.tall import Matrix, dense, lazy, rowwise, side_by_side, stacked, summed
from ivbounds._matrices.whitening import orthonormal
from ivbounds._sample.sample import CLUSTERS_PER_CURVE
from ivbounds._stored import stored
from ivbounds._types import Floats

# The chance that one kind of candidate gives a term that is not needed. By convention. Such a term
# costs little, while a smaller chance would miss weak curvature, which biases the curve's level.
FALSE_ALARM = 0.01
# The pieces of the nested splines, of which the finest has at most √N / 3. By judgement.
PIECES = (1, 2, 4, 8, 16, 32)
# The most terms, and the rows needed for each. By judgement, they limit the memory and the degrees
# of freedom spent. Terms beyond them are left out, with a warning.
MOST_TERMS, ROWS_PER_TERM = 100, 20
SWEEPS = 2  # a second one finds the terms that the first one's residuals hid. By judgement
# The share of a residual variance that a term must explain for that warning. By judgement; it moves
# no number.
NOTABLE_SHARE = 0.01
DEPENDENT = 1e-8  # the variance that is left of a standardised term which adds nothing


@stored("ControlFit")
@dataclass(frozen=True)
class ControlFit:
    """How the controls were fitted."""

    nonlinear: bool = False
    terms: int = 0  # besides the controls' squares, products and cubes
    complete: bool = True  # no notable term was left out for lack of room


@dataclass(frozen=True)
class Selected:
    """The controls with the terms that they need."""

    controls: Controls
    fit: ControlFit

    @cached_property
    def moves_the_level(self) -> bool:
        """Whether the slope of y on x varies with the part of E[X | controls] that is not linear.

        Only then can a linear fit move the level of the bins' moments. The move must be
        significant, and larger than the standard error of the outcome's mean.
        """
        if not self.fit.nonlinear:
            return False
        controls, rows = self.controls, self.controls.rows
        x, y = controls.full_treatment, controls.completed(lazy(controls.outcome))[:, 0]
        size = max(rows.size(x) ** 2, DEPENDENT)
        moves = (controls.treatment - x) * x * (y - x * rows.products(x, y) / size) / size
        shift = rows.mean(moves)
        variance = robust_covariance((moves - shift)[:, None], rows)[0, 0]
        return bool(shift**2 > max(chdtri(1, FALSE_ALARM) * variance, 1 / len(x)))


def select_terms(controls: Controls) -> Selected:
    """If the controls act linearly, they stay as they are."""
    sample, scores = controls.sample, NormalScores(len(controls.treatment))
    assert sample.control_ranks is not None
    search, ranks = _Search(controls, scores), [*sample.control_ranks.T]
    graded = [one for one in ranks if is_graded(one)]
    ranks += map(midranks, level_means(sample))
    crossed = crossed_functions(ranks, scores, sample) if len(ranks) > 1 else None
    for _ in range(SWEEPS):
        before = search.terms
        search.try_splines(graded)
        if crossed is not None:
            search.try_products(crossed)
            if sample.absorbed is None:  # fitted effects would hold a row's own noise
                search.try_splines(search.fitted_ranks())
        if search.terms == before:
            break
    nonlinear = search.terms > 0 or search.needs_curvature()
    fit = ControlFit(nonlinear, search.terms, search.complete)
    return Selected(search.controls if nonlinear else controls, fit)


class _Search:
    """The terms so far, and what they leave of the instruments, the treatment and the outcome."""

    def __init__(self, controls: Controls, scores: NormalScores) -> None:
        self._scores = scores
        # Columns with no ties at their ends have the same knots, and so share this table.
        self._places = lru_cache(1)(lambda knots: knot_places(scores.table, np.array(knots)))
        self.controls, self.terms, self.complete = controls.with_terms(), 0, True
        self._given, self._rows = controls, controls.rows
        self._clusters_spent = np.zeros(len(controls.rows.clusterings))
        self._linear = side_by_side(controls.instruments, controls.treatment, controls.outcome)
        self._refit()

    def try_splines(self, ranks: list[Midranks]) -> None:
        """Refine each score's spline in turn, for as long as some finer one is significant."""
        counts = [count for count in PIECES if count <= np.sqrt(len(self._linear)) / 3] or [1]
        rate = FALSE_ALARM / max(len(ranks), 1)
        while counts:
            ranks = [one for one in ranks if self._refine(one, counts, rate)]
            counts = counts[1:]

    def try_products(self, functions: Matrix) -> None:
        """Add the products of two `functions` that are significant, the strongest first."""
        width = functions.shape[1]
        left, right = np.triu_indices(width, 1)
        critical = chdtri(1, FALSE_ALARM / (2 * max(len(left), 1)))

        def all_pairs(block: Floats, parts: Floats) -> list[list[Floats]]:  # without clusters
            squares = block**2
            roots = (scaled(squares, part) for part in parts.T)
            sums = [inner(scaled(block, part), block) for part in parts.T]
            return [sums, [inner(one, one) for one in roots]]

        sums, variances = summed(all_pairs, functions, self._tests.parts)
        screened = (sums**2 / (variances + 1e-30)).max(axis=0)[left, right]
        for at in np.argsort(-screened, kind="stable")[: np.sum(screened > critical)]:
            product = dense(functions[:, [left[at], right[at]]]).prod(axis=1, keepdims=True)
            statistic = self._tests(Terms(product), [np.eye(1)])[0].max()
            if statistic > critical:
                self._add(product, statistic)

    def fitted_ranks(self) -> list[Midranks]:
        """Those of the fitted treatment and outcome."""
        sample = self.controls.sample
        fitted = dense(side_by_side(sample.treatment, sample.outcome) - self._full[:, -2:])
        return [*column_midranks(fitted.round(8, out=fitted)).T]

    def needs_curvature(self) -> bool:
        """Whether a square, product or cube that the sample came with is significant."""
        if (terms := self._given.nonlinear) is None:
            return False
        singly = list(np.eye(terms.shape[1])[:, :, None])
        statistics, _ = self._tests_of(self._linear)(SingleTerms(terms), singly)
        return bool(statistics.max() > chdtri(1, FALSE_ALARM / statistics.size))

    def _refine(self, ranks: Midranks, counts: list[int], rate: float) -> bool:
        """Whether the spline of the first of these sizes was needed, and was added."""
        low, high = self._scores(np.array([ranks.min(), ranks.max()]))
        *_, finest = knots = [spline_knots(low, high, count) for count in counts]
        coarser = [Tents(knot_places(finest, one), len(one)).matrix.toarray() for one in knots]
        places = self._places(tuple(finest)).take(self._scores.places(ranks))
        statistics, degrees_of_freedom = self._tests(Tents(places, len(finest)), coarser)
        if not (statistics > chdtri(degrees_of_freedom, rate / statistics.size)).any():
            return False
        block = rowwise(lambda part: Tents(part, len(finest)).matrix @ coarser[0], places)
        return self._add(block, (statistics - degrees_of_freedom).max())

    def _add(self, block: Matrix, statistic: float) -> bool:
        """Whether there was room for the part of `block` that is new."""
        rows, count = self._rows, len(block)
        room = min(MOST_TERMS, count // ROWS_PER_TERM) - self.terms
        new = self._new_part(block) if room else np.zeros((count, 0))
        spent = self._clusters_spent + clusters_spent(new, rows)
        crowded = (spent * CLUSTERS_PER_CURVE > rows.cluster_counts).any()
        if not room or new.shape[1] > room or crowded:
            self.complete &= bool(statistic < NOTABLE_SHARE * count)
            return False
        self.controls = self.controls.with_terms(new)
        self.terms, self._clusters_spent = self.terms + new.shape[1], spent
        self._refit()
        return True

    def _new_part(self, block: Matrix) -> Floats:
        rows = self._rows
        block = orthonormal(lazy(block) - rows.mean(block), rows.means)
        block = self.controls.residuals(block).full
        variances, directions = np.linalg.eigh(rows.means.square(block))
        mixing = (directions / np.sqrt(variances.clip(DEPENDENT)))[:, variances > DEPENDENT]
        return dense(block @ mixing, by_rows=True)

    def _refit(self) -> None:
        self._full = self.controls.completed(self._linear)
        self._tests = self._tests_of(self._full)

    def _tests_of(self, residuals: Matrix) -> ScoreTests:
        """For the residuals of x on the instruments, and of y on those and x."""
        rows, table = self._rows, dense(residuals)
        known: Matrix = table[:, :-2]
        found = []
        for response in table.T[-2:]:
            known = orthonormal(lazy(known), rows.means)
            found.append(response - known @ rows.products(known, response))
            known = side_by_side(known, found[-1])
        return ScoreTests(stacked(*found), rows)
