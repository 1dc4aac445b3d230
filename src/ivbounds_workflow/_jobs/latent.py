"""The latent-variable models' curves, each with its ELBO."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ivbounds._baselines.latent import fit_latent
from ivbounds._baselines.triples import shuffled_triples
from ivbounds._options.basis import BasisSpec
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats
from ivbounds_workflow._curves import restored, write_curves


def main(prepared: Path, table: Path, basis: str, starts: int, steps: int, seed: int) -> None:
    """The decoder is a polynomial if the basis is one, and otherwise a network."""
    spec = BasisSpec.parse(basis)
    degree = spec.size if spec.name == "poly" else None

    def fit(sample: Sample, grid: Floats) -> Iterator[dict[str, Any]]:
        fits = fit_latent(shuffled_triples(sample, seed), grid, degree, starts, steps, seed)
        for start, (elbo, curve) in enumerate(zip(fits.elbo, fits.curves, strict=True)):
            yield {"start": start, "elbo": elbo, **restored(sample, grid, curve)}

    write_curves(prepared, table, fit)
