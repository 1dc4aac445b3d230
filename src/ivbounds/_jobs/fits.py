"""Test whether any model fits a panel, for each group and tolerance."""

from pathlib import Path

from ivbounds._basis.functions import FittedBases
from ivbounds._bounds.fit import assess_fit
from ivbounds._bounds.records import Fits
from ivbounds._jobs.runner import run
from ivbounds._options import Options, Tolerance
from ivbounds._program.setup import set_up_groups
from ivbounds._records import load, save
from ivbounds._sample.sample import Study


def main(
    study: Path, basis: Path, fits: Path, options: Options, ladder: tuple[Tolerance, ...]
) -> None:
    setups = set_up_groups(load(Study, study), load(FittedBases, basis), options, ladder[0].fixed)
    save(
        Fits(tuple(assess_fit(setup, tolerance) for setup in setups for tolerance in ladder)), fits
    )


if __name__ == "__main__":
    run(main)
