"""How one sample is binned, adjusted and ranked. None of it depends on the basis."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ivbounds._first_stage.adjustment import Adjustment, adjust, pool
from ivbounds._first_stage.bins import Bins
from ivbounds._first_stage.controls import Controls
from ivbounds._first_stage.index import Index
from ivbounds._first_stage.ranks import Ranks, rank_finely
from ivbounds._first_stage.refined_ranks import needs_refining, refined_ranks
from ivbounds._inference.small_sample import Correction, SmallSample
from ivbounds._matrices.tall import dense, rowwise, stacked
from ivbounds._memo import Memo
from ivbounds._progress import announce
from ivbounds._sample.sample import Rows, Sample
from ivbounds._types import Floats


@dataclass(frozen=True, eq=False)
class Layout:
    """Each part is computed when it is first needed, and is then kept."""

    controls: Controls
    index: Index
    bins: Bins
    adjustment: Adjustment | None = None
    ranked_as: "Layout | None" = None  # another whose ranks are the same
    refined: bool = False
    once: Memo = field(default_factory=Memo)  # for whatever else depends on the layout alone

    @property
    def sample(self) -> Sample:
        return self.controls.sample

    @property
    def rows(self) -> Rows:
        return self.controls.rows

    @property
    def pooled(self) -> bool:
        """Whether only the instruments' linear trend may be used."""
        return bool(self.adjustment and self.adjustment.pooled)

    def adjusted(self, least_units: float) -> "Layout":
        """With weights that adjust for the controls. A bin needs that many effective units."""
        announce("Adjusting for the controls")
        layout = self._with(*adjust(self.controls, self.index, self.bins))
        if least_units and not layout.pooled and layout.bin_correction.units.min() < least_units:
            return self._with(*pool(self.controls, layout.slope_weights, self.bins, "sparse"))
        return layout

    def _with(self, bins: Bins, adjustment: Adjustment) -> "Layout":
        same = self if bins is self.bins and not self.sample.controlled else None
        return Layout(self.controls, self.index, bins, adjustment, same)

    def with_controls(self, controls: Controls) -> "Layout":
        """The same bins, adjusted for further non-linear terms and ranked anew."""
        assert self.adjustment is not None
        return Layout(controls, self.index, self.bins, self.adjustment.with_controls(controls))

    @cached_property
    def ranks(self) -> Ranks:
        if self.ranked_as:
            return self.ranked_as.ranks
        announce("Ranking the treatment")
        return rank_finely(self.sample, self.bins, self.adjustment)

    def for_smooth_curves(self) -> "Layout":
        """The same, but that the control function always takes `refined_ranks`."""
        return replace(self, ranked_as=self, refined=True)

    @cached_property
    def regression_ranks(self) -> Ranks:
        """Those of the control function, which shifts tied ranks and so can take wider strata."""
        if self.refined or (self.sample.revision >= 2 and needs_refining(self.ranks, self.sample)):
            return refined_ranks(self.controls, self.bins, self.adjustment)
        if not self.ranks.tied:
            return self.ranks
        return rank_finely(self.sample, self.bins, self.adjustment, shifted=True)

    @cached_property
    def small_sample(self) -> SmallSample:
        controls = self.controls
        return SmallSample(self.rows, controls.blocks, controls.absorbed_share, self.index.noise)

    @cached_property
    def bin_correction(self) -> Correction:
        """The small-sample correction of each bin's adjusted mean."""
        assert self.adjustment is not None
        return self.small_sample(self.adjustment.bins + 1)

    @cached_property
    def slope_weights(self) -> Floats:
        """The row weights of 2SLS: the index at full resolution, less the controls, (N,)."""
        if self.adjustment:
            return self.adjustment.trends[:, 0]
        return self.index.fine - self.rows.mean(self.index.fine)

    def binned_index(self) -> Floats:
        """Standardised, (N,). Rows with equal instruments share it, unless bins are pooled."""
        return self.rows.standardised(self.slope_weights if self.pooled else self.bins.index, 1e-12)

    def index_powers(self, count: int) -> Floats:
        """Orthonormal polynomials of that index, of degree 1 to `count`, less the controls.

        Since rows with equal instruments share it, the controls cannot become instruments through
        its powers. There are fewer if it has few values, and with pooled bins just the line.
        """
        count = 1 if self.pooled else count
        return self.once(
            ("powers", count), lambda: dense(self._orthonormal_powers(count), by_rows=True)
        )

    def _orthonormal_powers(self, count: int) -> Floats:
        def powers(line: Floats) -> Floats:
            return stacked(*accumulate([line] * count, np.multiply))

        rows = self.rows
        found = dense(self.controls.centred_residuals(rowwise(powers, self.binned_index())))
        for at, column in enumerate(found.T):
            size, known = rows.size(column), found[:, :at]
            for _ in range(2):  # the second pass removes what rounding left of the first
                column -= known @ rows.products(known, column)
            if rows.size(column) <= 1e-6 * max(size, 1):
                return known
            column /= rows.size(column)
        return found
