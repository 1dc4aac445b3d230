"""The worst-case bias of a weighted mean, over all curves with |f″| ≤ 1.

Any such f is a line plus ∫ (x − t)₊ f″(t) dt. If the mean of T·f(x) equals a target L(f) for every
line, then for every f it misses by ∫ k(t) f″(t) dt, with the Peano kernel

    k(t) = mean of T·(x − t)₊ − L((· − t)₊).

So the bias is at most ∫ |k(t)| dt, and some curve attains it. The mean is the sample's own, so this
is no approximation. k is linear between neighbouring treatments. In a large sample it is
interpolated between fewer of them, and the most that this can hide is added.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ivbounds._matrices.products import inner
from ivbounds._matrices.tall import Matrix, each_chunk
from ivbounds._regression.targets import Targets
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats, Ints

# k is exact at this many quantiles of the treatment, and at as many evenly spaced treatments. By
# judgement; with fewer, the bias that is allowed for is a little larger than need be.
NODES = 400


class Kernel:
    """For J columns of row weights T, (N, J). Call it as a `BiasOf`, for moments with no target."""

    def __init__(self, sample: Sample, weights: Matrix) -> None:
        x, self._square = sample.treatment, np.zeros((weights.shape[1],) * 2)
        self._nodes = nodes = _nodes(x)
        cells = np.searchsorted(nodes, x, "right") - 1
        shares, offsets = sample.rows.weights / len(x), x - nodes[cells]
        masses, moments = np.zeros((2, len(nodes), weights.shape[1]))
        sums = each_chunk(_cell_sums, weights, shares, offsets, cells)
        for present, mass, moment, square in sums:
            masses[present] += mass
            moments[present] += moment
            self._square += square
        above = np.cumsum(masses[::-1], axis=0)[::-1]  # the mean of T·1{x ≥ t}
        moments[:-1] += np.diff(nodes)[:, None] * above[1:]
        self._values, self._mean = np.cumsum(moments[::-1], axis=0)[::-1], above[0]
        # A row between the nodes a and b adds at most |T|·(x − a)(b − x)/2 to the integral. The
        # Cauchy–Schwarz inequality limits the sum of those.
        widths = np.diff(nodes, append=nodes[-1])[cells]
        self._hidden = sample.rows.size(offsets * (widths - offsets) / 2)

    def __call__(self, loadings: Floats) -> Floats:
        """∫|k|, (A,), for the combinations `loadings`, (A, J), whose L is 0."""
        values = self._values @ loadings.T
        return _integral(values[:-1], values[1:], self._nodes) + self._between_nodes(loadings.T)

    def of_fits(self, fits: Floats, targets: Targets) -> Floats:
        """∫|k|, (L, A), where L fits estimate the targets by the combinations (L, J, A)."""
        edges = np.union1d(self._nodes, targets.treatments)
        left, right = _ends(self._means, edges)
        at_left, at_right = _ends(lambda t: targets.of(partial(_hinges, t)).T, edges)
        found = [_integral(left @ one - at_left, right @ one - at_right, edges) for one in fits]
        return np.array(found) + self._between_nodes(fits)

    def _means(self, t: Floats) -> Floats:
        """The mean of T·(x − t)₊, (len(t), J)."""
        means = np.column_stack([np.interp(t, self._nodes, one) for one in self._values.T])
        return means + np.outer(np.maximum(self._nodes[0] - t, 0), self._mean)

    def _between_nodes(self, mixing: Floats) -> Floats:
        """The most that the interpolation can hide, (..., A)."""
        return self._hidden * np.sqrt(np.abs((self._square @ mixing * mixing).sum(axis=-2)))


def _hinges(t: Floats, x: Floats, slope: bool) -> Floats:
    """(x − t)₊ or its slope, (len(x), len(t))."""
    past = np.maximum(x[:, None] - t, 0)
    return np.sign(past) if slope else past


def _ends(function: Callable[[Floats], Floats], edges: Floats) -> tuple[Floats, Floats]:
    """The values at both ends of each piece, of a function that is linear between the edges.

    A slope's k jumps at an edge, so they are found from two points inside the piece.
    """
    near, far = (function(edges[:-1] + one * np.diff(edges)) for one in (0.25, 0.75))
    return 1.5 * near - 0.5 * far, 1.5 * far - 0.5 * near


def _integral(left: Floats, right: Floats, edges: Floats) -> Floats:
    """∫|k|, (A,), from its values at those ends, each (pieces, A)."""
    total = np.abs(left) + np.abs(right)
    crossing = np.maximum(-left * right, 0) / np.maximum(total, 1e-300)
    return np.diff(edges) @ (total / 2 - crossing)


def _nodes(x: Floats) -> Floats:
    """Treatments that occur, among them the least and the greatest. `x` is ascending."""
    by_rank = np.linspace(0, len(x) - 1, NODES).round().astype(np.intp)
    above = np.searchsorted(x, np.linspace(x[0], x[-1], NODES)[1:-1])
    return np.unique(x[np.concatenate([by_rank, above, above - 1])])


def _cell_sums(
    weights: Floats, shares: Floats, offsets: Floats, cells: Ints
) -> tuple[Ints, Floats, Floats, Floats]:
    """These rows' cells, the sums in each of T and of T·(x − its node), and the sum of all T·Tᵀ."""
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    parts = weights.T * shares
    mass, moment = (np.add.reduceat(one, starts, axis=1).T for one in (parts, parts * offsets))
    return cells[starts], mass, moment, inner(parts.T, weights)
