"""The instrument's direct effect: its limits, and the program that finds the breakdown leak."""

from dataclasses import replace

import numpy as np

from ivbounds._program.family import Family
from ivbounds._program.program import Program, Term
from ivbounds._sample.sample import Units
from ivbounds._types import Floats


def leak_term(family: Family, units: Units, leak: float) -> Term:
    """|d| ≤ leak for each instrument's direct effect d, in standardised units."""
    limits = leak * leak_units(units)[: family.leaks]
    return family.leak_rows(), -limits, limits


def leak_program(program: Program, family: Family, units: Units) -> Program:
    """`program`, whose leaks are free, with one more coefficient that is at least every |leak|.

    That coefficient is in standardised units of the first instrument.
    """
    grown = replace(
        program,
        rows=np.pad(program.rows, [(0, 0), (0, 1)]),
        covariance=np.pad(program.covariance, [(0, 0), (0, 1), (0, 1)]),
    )
    ratios = leak_units(units) / leak_units(units)[0]
    rows = [np.column_stack([sign * family.leak_rows(), ratios]) for sign in (1, -1)]
    return grown.with_terms([(np.vstack(rows), 0, np.inf)])


def leak_units(units: Units) -> Floats:
    """From a leak in the user's units to each instrument's standardised one."""
    return np.array([scale.spread for scale in units.instruments]) / units.outcome.spread
