"""The basis at each row's treatment."""

import numpy as np

from ivbounds._basis.orthonormal import Basis
from ivbounds._first_stage.layout import Layout
from ivbounds._matrices.tall import Matrix, kept_by_rows, rowwise
from ivbounds._matrices.whitening import whitener


class CurveColumns:
    """ψ, (N, K), and ψ̃, (N, K − 1), which is orthonormal and spans ψ less its mean."""

    def __init__(self, layout: Layout, basis: Basis) -> None:
        self.layout, self.basis, rows = layout, basis, layout.rows
        self.psi = kept_by_rows(rowwise(basis, layout.sample.treatment))
        deviations = self.psi - rows.mean(self.psi)
        square = rows.means.square(deviations)
        whitening = whitener(square)
        self.centred: Matrix = deviations @ whitening
        self.centring = np.linalg.pinv(whitening.T @ square)  # (K, K − 1): ψ̃ = deviations @ this
