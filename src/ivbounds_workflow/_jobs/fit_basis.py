"""Fit a basis for each group, and store it as arrays."""

from pathlib import Path

from ivbounds._basis.fit import fit_bases
from ivbounds._options.question import Options
from ivbounds._records import load, save
from ivbounds._sample.sample import Prepared


def main(prepared: Path, basis: Path, options: Options, seed: int) -> None:
    """Only the library that this basis needs is imported."""
    save(fit_bases(load(Prepared, prepared), options, seed), basis)
