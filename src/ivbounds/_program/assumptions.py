"""Assumptions on the mean curve and on the leak, as linear rows of the program."""

from dataclasses import replace

import numpy as np

from ivbounds._options import Options
from ivbounds._program.family import Family
from ivbounds._program.program import Program
from ivbounds._sample.sample import Sample, Units
from ivbounds._types import Floats

GRID_POINTS = 25  # evenly spaced, and as many again at quantiles
NEGLIGIBLE = 1e-7  # a row this small is rounding error, as when a line is asked to be convex

Term = tuple[Floats, Floats | float, Floats | float]  # rows, and their lower and upper limits


def curve_terms(
    family: Family, units: Units, options: Options, landmarks: Floats, asked: Floats
) -> list[Term]:
    """The curve's shape holds at the landmarks and at the points `asked`, all standardised."""
    if options.shape or options.outcome_range or options.max_slope is not None:
        return _shape_terms(family, _grid(landmarks, asked), options, units)
    return []


def probability_term(family: Family, ends: Floats, landmarks: Floats, asked: Floats) -> Term:
    """The curve lies between a binary outcome's two values."""
    return family.curve(_grid(landmarks, asked)), ends[0], ends[1]


def treatment_landmarks(sample: Sample, trim: float) -> Floats:
    """Points spread over the treatment, without the share `trim` of the rows at each end."""
    x = sample.treatment
    x = x[int(trim * len(x)) : len(x) - int(trim * len(x))]
    if sample.discrete_treatment:
        return np.unique(x)
    ranks = np.linspace(0, len(x) - 1, GRID_POINTS).round().astype(int)
    return _thinned(np.concatenate([np.linspace(x[0], x[-1], GRID_POINTS), x[ranks]]), 0.02)


def leak_term(family: Family, units: Units, leak: float) -> Term:
    limits = leak * _leak_units(units)[: family.leaks]
    return family.leak_rows(), -limits, limits


def add_terms(program: Program, terms: list[Term]) -> Program:
    for rows, lower, upper in terms:
        program = program.with_rows(rows, np.full(len(rows), lower), np.full(len(rows), upper))
    return program


def leak_program(program: Program, family: Family, units: Units) -> Program:
    """`program`, whose leaks are free, with one more coefficient that is at least every |leak|.

    That coefficient is in standardised units of the first instrument.
    """
    grown = replace(
        program,
        rows=np.pad(program.rows, [(0, 0), (0, 1)]),
        covariance=np.pad(program.covariance, [(0, 0), (0, 1), (0, 1)]),
    )
    ratios = _leak_units(units) / _leak_units(units)[0]
    rows = [np.column_stack([sign * family.leak_rows(), ratios]) for sign in (1, -1)]
    return add_terms(grown, [(np.vstack(rows), 0, np.inf)])


def _leak_units(units: Units) -> Floats:
    return np.array([scale.spread for scale in units.instruments]) / units.outcome.spread


def _shape_terms(family: Family, grid: Floats, options: Options, units: Units) -> list[Term]:
    curve, steps = family.curve(grid), np.diff(grid)
    size = np.median(np.linalg.norm(curve, axis=1))
    rises = np.diff(curve, axis=0)
    share = (steps[:-1] / (steps[:-1] + steps[1:]))[:, None]
    bends = share * rises[1:] - (1 - share) * rises[:-1]  # the chord less the curve
    signed = {"increasing": rises, "decreasing": -rises, "convex": bends, "concave": -bends}
    terms: list[Term] = []
    for shape in options.shape:
        lengths = np.linalg.norm(signed[shape], axis=1)
        real = lengths > NEGLIGIBLE * size
        terms.append((signed[shape][real] / lengths[real, None], 0, np.inf))
    if options.outcome_range is not None:
        low, high = map(units.outcome.standardise, options.outcome_range)
        terms.append((curve, low, high))
    if options.max_slope is not None:
        limit = options.max_slope * units.treatment.spread / units.outcome.spread
        real = np.linalg.norm(rises, axis=1) > NEGLIGIBLE * size
        terms.append((rises[real] / steps[real, None], -limit, limit))
    return terms


def _grid(landmarks: Floats, asked: Floats) -> Floats:
    clear = np.abs(landmarks[:, None] - asked).min(axis=1) > 0.005
    return _thinned(np.concatenate([landmarks[clear], asked]), 1e-6)


def _thinned(points: Floats, gap: float) -> Floats:
    """The sorted points, less those within `gap` of the last one kept."""
    kept = [points.min()]
    for point in np.sort(points):
        if point - kept[-1] > gap:
            kept.append(point)
    return np.array(kept)
