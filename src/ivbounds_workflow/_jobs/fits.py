"""Test whether any model fits a panel, for each group and tolerance."""

from pathlib import Path

from ivbounds._bounds.bound import Fits
from ivbounds._bounds.problem import Problems
from ivbounds._errors import InputError
from ivbounds._records import load, save
from ivbounds._solve.fit import assess_fit


def main(programs: Path, fits: Path) -> None:
    """The stored problems hold all that the test needs, so no rows are read."""
    posed, found = load(Problems, programs), []
    for problem in posed.problems:
        if (recipe := problem.recipe(posed.options)) is None:
            raise InputError(f"{programs} is of format 1. Delete it, so that it is made again.")
        found.append(assess_fit(recipe, problem))
    save(Fits(tuple(found)), fits)
