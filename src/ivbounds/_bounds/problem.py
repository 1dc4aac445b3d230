"""A posed problem: all that a solver needs, and all that a reader needs to judge its answer."""

from dataclasses import dataclass

import numpy as np

from ivbounds._moments.bins import equal_labels
from ivbounds._moments.linear_iv import TwoStage
from ivbounds._options import Options, Tolerance
from ivbounds._program.band import Band
from ivbounds._program.family import Family
from ivbounds._program.program import Program
from ivbounds._program.setup import Setup
from ivbounds._sample.sample import Sample, Scale, Units
from ivbounds._types import Floats, Ints

OBSERVED_POINTS = 25


@dataclass(frozen=True)
class Cells:
    bins: Ints  # (M,)
    levels: Ints  # (M,) the slice of F(x | z), or −1 for a whole bin
    sizes: Ints  # (M,)
    mean: Floats  # (M,) of standardised y, before any smoothing
    variance: Floats  # (M,)


@dataclass(frozen=True)
class Problem:
    group: str | None
    tolerance: Tolerance
    units: Units
    family: Family
    binary_outcome: bool
    cells: Cells
    band: Band | None  # None when the instrument may be irrelevant
    program: Program
    leak_program: Program | None  # for contrasts
    versus: float | None
    points: Floats  # (P,) in the treatment's units
    objectives: Floats  # (P, d)
    extent: tuple[float, ...]  # the group's least and greatest treatment
    observed: Floats  # (J, 2) means of x and y in slices of x. A result holds no individual rows
    two_stage: TwoStage
    binned_f: float | None  # the first-stage F of the bins, where standard errors are made
    notes: tuple[str, ...]

    @property
    def scale(self) -> Scale:
        """From an objective's value to the outcome's units."""
        outcome = self.units.outcome
        return outcome if self.versus is None else Scale(0.0, outcome.spread)

    @property
    def leak_scale(self) -> Scale:
        return Scale(0.0, self.units.outcome.spread / self.units.instruments[0].spread)

    def is_outside(self, x: float) -> bool:
        low, high = self.extent
        slack = 1e-9 * (high - low)
        asked = [x] if self.versus is None else [x, self.versus]
        return min(asked) < low - slack or max(asked) > high + slack

    def unsettled(self, index: int, sign: float) -> tuple[Program, Floats]:
        """The models in which contrast `index` lacks `sign`, and the row that measures the leak."""
        assert self.leak_program is not None
        row = self.family.with_leaks(self.objectives[[index]], len(self.units.instruments))
        row = np.pad(sign * row, [(0, 0), (0, 1)])
        program = self.leak_program.with_rows(row, np.array([-np.inf]), np.zeros(1))
        return program, np.eye(row.shape[1])[-1]


@dataclass(frozen=True)
class Problems:
    """What the program rule stores: a problem for each group and tolerance."""

    options: Options
    problems: tuple[Problem, ...]


def pose(setup: Setup, options: Options, tolerance: Tolerance) -> Problem:
    sample, moments, band = setup.sample, setup.moments, setup.band(tolerance)
    return Problem(
        group=sample.group,
        tolerance=tolerance,
        units=sample.units,
        family=setup.family,
        binary_outcome=sample.outcome_values == 2,
        cells=Cells(moments.bins, moments.levels, moments.sizes, moments.mean, moments.variance),
        band=band,
        program=setup.program(band),
        leak_program=None if options.versus is None else setup.leak_program(band),
        versus=options.versus,
        points=setup.points,
        objectives=setup.objectives,
        extent=tuple(sample.units.treatment.restore(sample.treatment[[0, -1]]).tolist()),
        observed=_observed(sample),
        two_stage=setup.two_stage,
        binned_f=setup.errors.bin_wald / (setup.layout.bins.count - 1) if setup.errors else None,
        notes=(*sample.notes, *_notes(setup)),
    )


def _observed(sample: Sample) -> Floats:
    if sample.second:
        return np.zeros((0, 2))
    slices = max(2, min(OBSERVED_POINTS, len(sample.treatment) // 10))
    labels, weights = equal_labels(sample.treatment, slices), sample.rows.weights
    mass = np.bincount(labels, weights)
    pairs = (sample.treatment, sample.units.treatment), (sample.outcome, sample.units.outcome)
    return np.column_stack(
        [
            scale.restore(np.bincount(labels, weights * values)[mass > 0] / mass[mass > 0])
            for values, scale in pairs
        ]
    )


def _notes(setup: Setup) -> list[str]:
    notes, basis = [], setup.family.basis
    if merged := setup.layout.bins.merged:
        notes.append(f"{merged} bin(s) had too few rows and joined a neighbour.")
    if unseen := basis.null.shape[1]:
        notes.append(
            f"The basis has rank {basis.rank} on these data: {unseen} of its "
            f"{basis.rank + unseen} functions add nothing there."
        )
    if setup.sample.outcome_values == 2:
        notes.append("The outcome is binary: the curve is its mean, held between its two values.")
    elif setup.sample.discrete_outcome:
        notes.append("The outcome has few values: its variance limits the model from above only.")
    return notes
