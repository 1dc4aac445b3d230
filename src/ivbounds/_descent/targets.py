"""Choose the descent's constraint functions, and the intervals in which their values must lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ivbounds._basis.orthonormal import Basis
from ivbounds._descent import models
from ivbounds._method import Descent
from ivbounds._moments.bins import members
from ivbounds._moments.cells import smoothed
from ivbounds._moments.layout import NODES, Layout, node_ranks, quantiles
from ivbounds._options import Tolerance
from ivbounds._program.band import fixed_tolerance
from ivbounds._program.program import Program
from ivbounds._sample.sample import Sample, Scale
from ivbounds._types import Floats

MAX_POOL_BYTES = 200e6  # beyond this, draws are made afresh at every step
# With no noise the method nears its constraints from outside, and would never quite meet them.
CLOSED_FORM_INSET = 0.005


@dataclass(frozen=True)
class Task:
    model: models.Sampled
    data: models.Data  # without its targets
    lower: Floats  # (tolerances, C)
    upper: Floats
    scale: Scale  # from the model's outcome to the standardised one
    inset: float = 0.0  # how far inside the intervals the steps aim


def make_task(
    sample: Sample,
    layout: Layout,
    basis: Basis,
    ladder: Sequence[tuple[Tolerance, Program]],
    settings: Descent,
    rng: np.random.Generator,
) -> Task:
    bins = layout.bins.count
    psi, scores = basis(layout.points.treatment).T.reshape(-1, bins, NODES), ndtri(node_ranks())
    data = models.Data(psi, scores, np.zeros(0), np.zeros(0))
    lower = np.array([np.append(one.lower[:bins], one.variance_lower) for _, one in ladder])
    upper = np.array([np.append(one.upper[:bins], one.variance_upper) for _, one in ladder])
    same = Scale(0.0, 1.0)

    def rooms(targets: Floats) -> Floats:
        return np.array(
            [fixed_tolerance(targets, one.abs_tol or 0, one.rel_tol or 0) for one, _ in ladder]
        )

    if sample.outcome_values == 2:
        chance = Scale(float(sample.outcome.min()), float(np.ptp(sample.outcome)))
        ends = (chance.standardise(end[:, :bins]) for end in (lower, upper))
        return Task(models.BinaryOutcome(), data, next(ends), next(ends), chance)
    if settings.constraints == "quantiles":
        levels = np.arange(1, settings.quantiles + 1) / (settings.quantiles + 1)
        thresholds = _bin_quantiles(sample, layout, levels)
        centre, room = np.repeat(ndtri(levels), bins), rooms(thresholds.ravel())
        return Task(
            models.Quantiles(),
            data._replace(thresholds=thresholds),
            centre - room,
            centre + room,
            same,
        )
    if settings.constraints == "closed_form":
        data = data._replace(pool=models.exact_pool(psi, scores))
        return Task(models.ClosedForm(), data, lower, upper, same, CLOSED_FORM_INSET)
    if settings.order > 2:
        higher = _higher_moments(sample, layout, settings.order)
        lower, upper = (
            np.hstack([lower, higher - rooms(higher)]),
            np.hstack([upper, higher + rooms(higher)]),
        )
    elif 0 < 4 * settings.pool * bins * (basis.rank * (basis.rank + 2)) ** 2 < MAX_POOL_BYTES:
        pool = models.summarise(psi, models.random_draws(scores, basis.rank, settings.pool, rng))
        return Task(models.PooledMoments(), data._replace(pool=pool), lower, upper, same)
    return Task(models.CentralMoments(settings.order), data, lower, upper, same)


def _outcomes_by_bin(sample: Sample, layout: Layout) -> list[tuple[Floats, Floats]]:
    """Ascending outcomes, with their weights."""
    groups = [
        rows[np.argsort(sample.outcome[rows])] for rows in members(layout.bins.outcome_labels)
    ]
    return [(sample.outcome[rows], sample.outcome_rows.weights[rows]) for rows in groups]


def _bin_quantiles(sample: Sample, layout: Layout, levels: Floats) -> Floats:
    raw = [quantiles(y, weights, levels, True) for y, weights in _outcomes_by_bin(sample, layout)]
    return np.array([smoothed(level, layout) for level in np.transpose(raw)])


def _higher_moments(sample: Sample, layout: Layout, order: int) -> Floats:
    raw = [
        np.average(
            (y - np.average(y, weights=weights))[:, None] ** np.arange(3, order + 1), 0, weights
        )
        for y, weights in _outcomes_by_bin(sample, layout)
    ]
    return np.concatenate([smoothed(moment, layout) for moment in np.transpose(raw)])
