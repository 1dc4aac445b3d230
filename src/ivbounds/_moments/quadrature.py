"""The points over which a model's moments are averaged, and the cells that they fall in."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ivbounds._first_stage.bins import members
from ivbounds._first_stage.hermite import hermite, hermite_covariances, hermite_means
from ivbounds._first_stage.layout import Layout
from ivbounds._first_stage.ranks import Ranks, rank_in_bins, rank_intervals
from ivbounds._matrices.tall import Matrix, dense, rowwise
from ivbounds._types import Floats, Ints

NODES = 1024  # in each bin, as in the paper
# Joint matching cuts each bin into at least two slices and at most this many, with this many rows
# in each where it can. By judgement; more slices narrow the bounds until their own errors dominate.
MAX_SLICES, ROWS_PER_SLICE = 4, 40
LEAST_SLICE_ROWS = 10  # by judgement; a smaller slice is left out, which can only widen the bounds


class Cell(NamedTuple):
    """A bin of the instrument, or a slice of F(x | z) within one."""

    bin: int
    slice: int  # −1 for the whole bin
    points: Ints
    outcome_rows: Ints


@dataclass(frozen=True)
class Quadrature:
    """The paper's nodes, or the rows. Each point has a treatment, with its score n."""

    treatment: Floats  # (P,)
    instruments: Floats  # (P, Q)
    weights: Floats  # (P,)
    bins: Ints  # (P,)
    slices: Ints  # (P,)
    scores: Floats  # (P, D) Hermite polynomials of n, averaged over the point's interval of ranks
    score_covariances: Matrix | None  # (P, D²) their covariance over that interval; None for nodes
    outcome_bins: Ints  # (N,) of the outcome's rows
    outcome_slices: Ints  # (N,)
    slice_count: int

    def cells(self) -> list[Cell]:
        """The bins, and then any slices."""
        points = members(self.bins)
        rows = points if self.outcome_bins is self.bins else members(self.outcome_bins)
        whole = [Cell(bin_, -1, *both) for bin_, both in enumerate(zip(points, rows, strict=True))]
        sliced = (
            Cell(bin_, one, at[self.slices[at] == one], own[self.outcome_slices[own] == one])
            for bin_, _, at, own in (whole if self.slice_count > 1 else [])
            for one in range(self.slice_count)
        )
        return whole + [
            one for one in sliced if len(one.points) and len(one.outcome_rows) >= LEAST_SLICE_ROWS
        ]


def quadrature(layout: Layout, degree: int, joint: bool, fixed: bool) -> Quadrature:
    """Nodes serve fixed tolerances. Standard errors and controls need the rows themselves."""
    room = len(layout.bins.labels) // (layout.bins.count * ROWS_PER_SLICE)
    count = min(max(room, 2), MAX_SLICES) if joint else 1
    return (_nodes if _uses_nodes(layout, fixed) else _rows)(layout, degree, count)


def quadrature_treatments(layout: Layout, fixed: bool) -> Floats:
    """The treatment at those points, (P,), which takes no ranks."""
    return _nodes(layout, 1, 1).treatment if _uses_nodes(layout, fixed) else layout.sample.treatment


def _uses_nodes(layout: Layout, fixed: bool) -> bool:
    return fixed and not layout.sample.controlled


def node_ranks(count: int = NODES) -> Floats:
    """(j − ½)/B, whose normal scores are all finite."""
    return (np.arange(count) + 0.5) / count


def quantiles(values: Floats, weights: Floats, ranks: Floats, interpolate: bool) -> Floats:
    """Of ascending `values`. With equal weights, interpolation is NumPy's default quantile."""
    if not interpolate:
        return values[_row_at(weights, ranks)]
    places = np.cumsum(weights) - weights / 2 - weights[0] / 2
    return np.interp(ranks * places[-1], places, values)


def _row_at(weights: Floats, ranks: Floats) -> Ints:
    mass = np.cumsum(weights)
    return np.searchsorted(mass, ranks * mass[-1])


def _slices(ranks: Ranks, count: int) -> Ints:
    return np.minimum(((ranks.low + ranks.high) / 2 * count + 1e-9).astype(np.intp), count - 1)


def _rows(layout: Layout, degree: int, count: int) -> Quadrature:
    sample, bins, ranks = layout.sample, layout.bins, layout.ranks

    def over_intervals(moment: "partial[Floats]") -> Matrix:
        return rowwise(lambda *ends: moment(*rank_intervals(*ends)), ranks.low, ranks.high)

    slices = _slices(ranks, count) if count > 1 else np.zeros(len(bins.labels), np.intp)
    return Quadrature(
        treatment=sample.treatment,
        instruments=sample.rows.instruments,
        weights=sample.rows.weights,
        bins=bins.labels,
        slices=slices,
        scores=dense(over_intervals(partial(hermite_means, degree=degree))),
        score_covariances=over_intervals(partial(hermite_covariances, degree=degree)),
        outcome_bins=bins.outcome_labels,
        outcome_slices=np.zeros(len(sample.outcome), np.intp) if sample.second else slices,
        slice_count=count,
    )


def _nodes(layout: Layout, degree: int, count: int) -> Quadrature:
    sample, bins, ranks = layout.sample, layout.bins, node_ranks()
    slices = np.zeros(len(bins.labels), np.intp)
    if count > 1:
        slices = _slices(rank_in_bins(sample, bins), count)
    treatment, instruments, node_slices = [], [], []
    for rows in members(bins.labels):
        weights, z = sample.rows.weights[rows], sample.rows.instruments[rows]
        smooth = not sample.discrete_treatment
        treatment.append(quantiles(sample.treatment[rows], weights, ranks, smooth))
        beside = _row_at(weights, ranks)
        instruments.append(z[beside] - z[beside].mean(axis=0) + np.average(z, 0, weights))
        node_slices.append(slices[rows[beside]])
    return Quadrature(
        treatment=np.concatenate(treatment),
        instruments=np.concatenate(instruments),
        weights=np.ones(bins.count * NODES),
        bins=np.repeat(np.arange(bins.count), NODES),
        slices=np.concatenate(node_slices),
        scores=hermite(np.tile(ndtri(ranks), bins.count), degree),
        score_covariances=None,
        outcome_bins=bins.outcome_labels,
        outcome_slices=np.zeros(len(sample.outcome), np.intp) if sample.second else slices,
        slice_count=count,
    )
