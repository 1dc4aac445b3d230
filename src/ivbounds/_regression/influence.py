"""Each row's influence on the moments mean T·(y − F w) of a regression.

It is T·r for the residual r, plus whatever estimating the first stage adds. Both are linear in
(1, −w), so the error is known at every w and not only at an estimate.

As in the Anderson–Rubin test, r is taken less its regression on the instruments. That is zero at
the true w, and it keeps a direct effect of the instrument from changing the error. The residual is
then scaled up by its leverage, as in HC3.
"""

from ivbounds._inference.small_sample import leverage_factors
from ivbounds._matrices.blocks import Blocks
from ivbounds._matrices.means import scaled
from ivbounds._matrices.padding import padded
from ivbounds._matrices.tall import Matrix, crossed, rowwise, side_by_side, stacked, zeros
from ivbounds._matrices.whitening import orthonormal
from ivbounds._regression.design import DesignMatrix
from ivbounds._regression.weights import Weights
from ivbounds._types import Floats


class Influences:
    """For a design that is fitted with these instruments, which `whitening` makes orthonormal."""

    def __init__(self, design: DesignMatrix, instruments: Weights, whitening: Floats) -> None:
        self._design, rows = design, design.rows
        ones = zeros(len(design.index), 1) + 1
        unranked = orthonormal(side_by_side(ones, design.index, instruments.bend), rows.means)
        every = instruments.values @ whitening
        # Each part of a weight meets its own table, less the instruments of that part's kind.
        regressors = unranked, unranked, unranked, every
        self._residuals = [
            table - known @ rows.products(known, table)
            for table, known in zip(design.tables, regressors, strict=True)
        ]
        self._scales = leverage_factors(unranked, rows), leverage_factors(every, rows)

    def __call__(self, weights: Weights, signed: Floats) -> list[Matrix]:
        """On the means of T·(y, F)·signed, (N, S·A). The moment at w has signed = (1, −w).

        `signed` is (1 + d, S). There is a matrix for each version of the first stage's influence.
        """
        design, count = self._design, signed.shape[1]
        signed = padded(signed, design.blocks.width, count)
        residuals = side_by_side(*(one @ signed for one in self._residuals))
        parts = Blocks(level=count, slope=count, bend=count, ranked=count)

        def of_line(r: Floats, index: Floats, scale: Floats) -> Floats:
            return scaled(stacked(r[:, parts["level"]], r[:, parts["slope"]] * index), scale)

        def of_rest(r: Floats, bend: Floats, ranked: Floats, *scales: Floats) -> Floats:
            total = crossed(scaled(r[:, parts["bend"]], scales[0]), bend)
            total += crossed(scaled(r[:, parts["ranked"]], scales[1]), ranked)
            return total

        line = weights.line_for(count)
        direct = rowwise(of_line, residuals, design.index, self._scales[0]) @ line
        direct = direct + rowwise(of_rest, residuals, weights.bend, weights.ranked, *self._scales)
        return [direct + one for one in design.first_stage_influences(weights, signed)]
