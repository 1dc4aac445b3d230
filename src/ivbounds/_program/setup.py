"""Everything that one sample and one set of options determine, short of the tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ivbounds._basis.functions import FittedBases, Functions
from ivbounds._basis.orthonormal import orthonormalise
from ivbounds._errors import InputError
from ivbounds._moments.cells import Moments, cell_moments, smoothed
from ivbounds._moments.errors import Errors, standard_errors
from ivbounds._moments.layout import Layout, arrange
from ivbounds._moments.linear_iv import TwoStage, two_stage
from ivbounds._options import Options, Tolerance
from ivbounds._program.assumptions import (
    Term,
    add_terms,
    assumption_terms,
    leak_program,
    leak_term,
)
from ivbounds._program.band import Band, confidence_band, fixed_band, weak_instrument_widening
from ivbounds._program.family import Family, match_moments
from ivbounds._program.program import Program
from ivbounds._sample.sample import Sample, Study, Support, naming_group
from ivbounds._types import Floats

FARTHEST = 1e4  # standard deviations from the treatment's mean


@dataclass(frozen=True)
class Setup:
    sample: Sample
    layout: Layout
    family: Family
    moments: Moments
    targets: tuple[Floats, Floats]  # the cells' means and variances, smoothed or not
    errors: Errors | None  # for confidence
    two_stage: TwoStage
    points: Floats  # (P,) in the treatment's units
    objectives: Floats  # (P, d)
    assumptions: list[Term]
    leak: float

    def band(self, tolerance: Tolerance) -> Band | None:
        if tolerance.confidence is not None:
            return self.band_at(1 - tolerance.confidence)
        return fixed_band(*self.targets, tolerance.abs_tol or 0, tolerance.rel_tol or 0)

    def band_at(self, error_rate: float) -> Band | None:
        """None if, at this error rate, the instrument may be irrelevant."""
        assert self.errors is not None
        widening = weak_instrument_widening(
            self.two_stage.first_stage_f,
            len(self.sample.units.instruments),
            self.errors,
            self.layout.bins.count,
            error_rate,
        )
        if widening == np.inf:
            return None
        return confidence_band(*self.targets, self.errors, error_rate, widening)

    def program(self, band: Band | None) -> Program:
        terms = [*self.assumptions, leak_term(self.family, self.sample.units, self.leak)]
        return add_terms(match_moments(self.family, self.moments, band), terms)

    def leak_program(self, band: Band | None) -> Program:
        """The same with the leak unlimited, and a last coefficient that measures it."""
        family = replace(self.family, leaks=len(self.sample.units.instruments))
        terms = [
            (self.family.with_leaks(rows, family.leaks), lower, upper)
            for rows, lower, upper in self.assumptions
        ]
        program = add_terms(match_moments(family, self.moments, band), terms)
        return leak_program(program, family, self.sample.units)


def set_up_groups(
    study: Study, bases: FittedBases, options: Options, fixed: bool
) -> Iterator[Setup]:
    for sample, functions in zip(study.samples, bases.groups, strict=True):
        with naming_group(study.columns.by, sample.group):
            setup = set_up(sample, study.support, functions, options, fixed)
        yield setup


def set_up(
    sample: Sample, support: Support, functions: Functions, options: Options, fixed: bool
) -> Setup:
    points = treatment_points(support, options)
    asked = points if options.versus is None else np.append(points, options.versus)
    scale = sample.units.treatment
    if np.abs(asked - scale.centre).max() > FARTHEST * scale.spread:
        raise InputError(
            f"at and versus must lie within {FARTHEST:g} standard deviations of the treatment, "
            f"which runs from {support.extent[0]:g} to {support.extent[1]:g}. Check the units."
        )
    asked = scale.standardise(asked)
    layout = arrange(sample, options, fixed)
    basis = orthonormalise(functions, layout.points.treatment)
    moments = cell_moments(sample, layout, basis)
    family = Family(
        basis=basis,
        degree=options.confounding_degree,
        leaks=len(sample.units.instruments) if options.leak else 0,
        mixture=options.copula == "mixture",
        mean_only=sample.discrete_outcome,
    )
    curve = family.curve(asked)
    targets = moments.mean, moments.variance
    return Setup(
        sample=sample,
        layout=layout,
        family=family,
        moments=moments,
        targets=(smoothed(targets[0], layout), smoothed(targets[1], layout)) if fixed else targets,
        errors=None if fixed else standard_errors(sample, layout, basis, moments, family.mixture),
        two_stage=two_stage(sample),
        points=points,
        objectives=curve if options.versus is None else _contrasts(curve),
        assumptions=assumption_terms(family, sample, options, asked),
        leak=options.leak or 0.0,
    )


def treatment_points(support: Support, options: Options) -> Floats:
    if options.at is not None:
        return np.array(options.at, dtype=float)
    if options.grid == "range":
        edges = np.linspace(support.extent[0], support.extent[1], options.points + 1)
        return (edges[1:] + edges[:-1]) / 2
    if support.values:
        return np.array(support.values)
    return np.linspace(support.bulk[0], support.bulk[1], options.points)


def _contrasts(curve: Floats) -> Floats:
    """Each row less the last. A point that differs from it only by rounding gives exactly zero."""
    contrasts = curve[:-1] - curve[-1]
    contrasts[np.linalg.norm(contrasts, axis=1) < 1e-12 * np.linalg.norm(curve[-1])] = 0
    return contrasts
