"""Fit the GP basis."""

from pathlib import Path

from ivbounds._basis.functions import FittedBases
from ivbounds._basis.gp import fit_gp
from ivbounds._jobs.runner import run
from ivbounds._options import BasisSpec
from ivbounds._records import load, save
from ivbounds._sample.sample import Study


def main(study: Path, basis: Path, spec: BasisSpec, seed: int) -> None:
    samples = load(Study, study).samples
    fitted = (fit_gp(one.treatment, one.outcome, spec.size, seed) for one in samples)
    save(FittedBases(tuple(fitted)), basis)


if __name__ == "__main__":
    run(main)
