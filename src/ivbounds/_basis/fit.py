"""Fit any basis, importing torch or scikit-learn only if it is the one asked for."""

from ivbounds._basis.fixed import fit_fixed
from ivbounds._basis.functions import Functions
from ivbounds._errors import require_extra
from ivbounds._options import BasisSpec
from ivbounds._sample.sample import Sample


def fit_basis(spec: BasisSpec, sample: Sample, seed: int) -> Functions:
    if spec.family == "mlp":
        require_extra("torch", "mlp", "The mlp basis")
        from ivbounds._basis.mlp import fit_mlp

        return fit_mlp(sample.treatment, sample.outcome, spec.size, seed)
    if spec.family == "gp":
        require_extra("sklearn", "gp", "The gp basis")
        from ivbounds._basis.gp import fit_gp

        return fit_gp(sample.treatment, sample.outcome, spec.size, seed)
    return fit_fixed(spec, sample.treatment)
