"""Store a polynomial or spline basis."""

from pathlib import Path

from ivbounds._basis.fixed import fit_fixed
from ivbounds._basis.functions import FittedBases
from ivbounds._jobs.runner import run
from ivbounds._options import BasisSpec
from ivbounds._records import load, save
from ivbounds._sample.sample import Study


def main(study: Path, basis: Path, spec: BasisSpec) -> None:
    samples = load(Study, study).samples
    save(FittedBases(tuple(fit_fixed(spec, one.treatment) for one in samples)), basis)


if __name__ == "__main__":
    run(main)
