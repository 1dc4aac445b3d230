"""Instruments for a `System`, from a working model of the first stage: x̃ = m(z) + σ·n.

They are the system's own features at x̃, so there are just as many as coefficients. Any functions of
z and n would be valid, and a wrong working model only costs precision. But further ones would be
weighted by their chance correlation with the treatment, which biases the estimate when the
instrument is weak. And since x̃ is linear in n, a line's slope is learned from the instrument, never
from the treatment's not being normal.
"""

import numpy as np
from scipy.special import ndtri

from ivbounds._basis.orthonormal import Basis
from ivbounds._moments.layout import node_ranks
from ivbounds._moments.sampling import Sampling
from ivbounds._moments.system import System, Weights
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats

CLEAR_BEND = 3.3  # standard errors, for a power of the index to enter m
LEAST_PULL = 0.01  # of the index on x̃, so that rounding never decides the instruments' span
NODES = 64


def index_powers(system: System, count: int) -> Floats:
    """Orthonormal polynomials of the binned index, of degree 1 to `count`, less the controls.

    There are fewer if it has few values. Rows that share their instruments share that index, so the
    controls cannot become instruments through its powers.
    """
    sample, rows, index = system.sample, system.rows, system.layout.bins.index
    line = (index - rows.mean(index)) / max(rows.size(index - rows.mean(index)), 1e-12)
    found = np.zeros((len(line), 0))
    for power in range(1, count + 1):
        column = _partialled(sample, line**power)
        size = rows.size(column)
        for _ in range(2):
            column = column - found @ rows.products(found, column)
        if rows.size(column) <= 1e-6 * max(size, 1):
            break
        found = np.column_stack([found, column / rows.size(column)])
    return found


def working_instruments(system: System, basis: Basis, sampling: Sampling) -> Weights:
    """One weight for each coefficient, in the same order."""
    sample, rows, rank = system.sample, system.rows, basis.rank
    powers = index_powers(system, min(max(rank - 1, 3), 5))
    mean = _first_stage(system, powers, sampling)
    if system.degree:
        n = system.scores.means[:, 0]
        shifted = mean + n * rows.mean(n * sample.unexplained_treatment) / max(
            rows.mean(n**2), 1e-9
        )
    if _is_polynomial(system):
        line = shifted if system.degree else mean
        psi = np.vander(line / max(rows.size(line), 1e-12), rank, increasing=True)
    elif system.degree:
        psi = basis(_like_treatment(shifted, sample))
    else:
        psi = _mean_given_instruments(mean, sample, basis)
    centred = psi - rows.mean(psi)
    # Any rank − 1 combinations will do that span the same, so those of the features are used.
    centred = centred[:, 1:] if _is_polynomial(system) else centred @ _centring(system)
    columns = system.features(np.column_stack([np.ones(len(psi)), centred]), centred)
    return as_weights(system, columns, powers)


def as_weights(system: System, columns: Floats, powers: Floats) -> Weights:
    """Functions of the binned index and n, split into the parts of a weight.

    Their linear trend is moved onto the full index. Where the bins are pooled, no other function of
    the instruments alone is safe, and their bend is dropped.
    """
    rows, partialled = system.rows, _partialled(system.sample, columns)
    trends = rows.products(powers, partialled)
    bend, rest = powers[:, 1:] @ trends[1:], partialled - powers @ trends
    if not system.degree:
        bend, rest = bend + rest, 0 * rest
    slope = trends[:1].sum(axis=0) / max(rows.size(system.index), 1e-12)
    return Weights(rows.mean(columns), slope, bend * (not is_pooled(system)), rest)


def is_pooled(system: System) -> bool:
    """Whether only the instruments' linear trend may be used."""
    return bool(system.layout.balance and system.layout.balance.pooled)


def _partialled(sample: Sample, values: Floats) -> Floats:
    return sample.uncurved(sample.unexplained(values - sample.rows.mean(values)))


def _first_stage(system: System, powers: Floats, sampling: Sampling) -> Floats:
    """m: a line in the binned index, with its square and cube where the data clearly need them."""
    rows, x = system.rows, system.sample.unexplained_treatment
    index = system.layout.bins.index - rows.mean(system.layout.bins.index)
    pull = float(rows.mean(system.index * x)) / max(rows.size(system.index), 1e-12)
    mean = np.copysign(max(abs(pull), LEAST_PULL), pull) * index / max(rows.size(index), 1e-12)
    left = x - powers @ rows.products(powers, x)
    for power in [] if is_pooled(system) else powers.T[1:3]:
        size = float(rows.mean(power * x))
        if size**2 > CLEAR_BEND**2 * sampling.allowance(power)[0] * sampling.variance(power * left):
            mean = mean + size * power
    return mean


def _is_polynomial(system: System) -> bool:
    """Whether, on these data, the basis spans the polynomials of its own rank."""
    rows, x, known = system.rows, system.sample.treatment, system.centred
    powers = np.vander(x, system.psi.shape[1], increasing=True)[:, 1:]
    powers = powers - rows.mean(powers)
    left = powers - known @ rows.products(known, powers)
    return bool((rows.mean(left**2) <= 1e-8 * rows.mean(powers**2)).all())


def _centring(system: System) -> Floats:
    """The combinations of ψ less its mean that make ψ̃."""
    centred = system.psi - system.rows.mean(system.psi)
    return np.linalg.pinv(system.rows.products(system.centred, centred))


def _like_treatment(values: Floats, sample: Sample) -> Floats:
    """The treatments of the same ranks, since a spline or a table means nothing beyond the data."""
    ordered, x = np.sort(values, axis=None), sample.treatment
    middle = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2
    return x[(middle / values.size * len(x)).astype(np.intp)]


def _mean_given_instruments(mean: Floats, sample: Sample, basis: Basis) -> Floats:
    """E[ψ(x̃) | m], by quadrature over n on a grid of m."""
    grid, spread = np.quantile(mean, node_ranks(NODES)), sample.rows.size(sample.treatment - mean)
    treatments = _like_treatment(grid[:, None] + spread * ndtri(node_ranks(NODES)), sample)
    table = basis(treatments.ravel()).reshape(NODES, NODES, -1).mean(axis=1)
    return np.column_stack([np.interp(mean, grid, column) for column in table.T])
