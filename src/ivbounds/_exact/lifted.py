"""A program in coordinates where it is well scaled and provably bounded.

Write w = A v + B u. The moments see only v, which is whitened; the free part u appears in
assumptions alone. With ξ = (1, v), each constraint is linear in (ξξᵀ, Σ, u), and the limits on
the moments confine v to a ball. That ball turns an approximate dual solution into a proof.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ivbounds._program.program import Point, Program
from ivbounds._types import Flags, Floats

NULL = 1e-12  # relative eigenvalue at which the moments do not see a direction
ROUNDING = 1e-9  # relative size at which a row's free part is rounding error


@dataclass(frozen=True)
class Forms:
    """Affine functions seen·ξ + free·u."""

    seen: Floats  # (L, 1 + n)
    free: Floats  # (L, f)

    def __len__(self) -> int:
        return len(self.seen)

    @cached_property
    def has_free(self) -> Flags:
        return np.count_nonzero(self.free, axis=1) > 0

    def joined(self, form: Floats) -> "Forms":
        """With one more form of ξ alone."""
        free = np.zeros((len(self) + 1, self.free.shape[1]))
        free[:-1] = self.free
        return Forms(np.vstack([self.seen, form]), free)


@dataclass(frozen=True)
class Lifted:
    """A program as forms and quadratics in ξ = (1, v), with the ball that holds its models."""

    program: Program
    seen: Floats  # (d, n): A
    free: Floats  # (d, f): B
    noise: Floats  # (S, s): the program's Σ is noise Σ noiseᵀ
    forms: Forms  # each is ≥ 0. The first is the constant 1; then lower and upper for each row
    quadratics: Floats  # (V, 1 + n, 1 + n), with ξᵀ quadratics ξ + ⟨noises, Σ⟩ ≥ 0
    noises: Floats  # (V, s, s)
    radius: float  # |v|² is at most this
    noise_radius: float  # and so is tr Σ

    def objective(self, row: Floats) -> Forms:
        return _forms(row[None], np.zeros(1), self.seen, self.free)

    def point(self, v: Floats, u: Floats, noise: Floats) -> Point:
        return Point(self.seen @ v + self.free @ u, self.noise @ noise @ self.noise.T)


def lift(program: Program) -> Lifted:
    """Whiten w by the cells' average of C + ggᵀ, and Σ by their average of H.

    Then |v|² + tr Σ is the cells' average of the variance plus the squared mean of the model's Y.
    The band limits each of those, which gives the radii.
    """
    cells = program.cells
    held = program.moment_rows if program.own_trends else cells
    means = program.rows[:held]
    seen, free = _whiten((program.covariance.sum(axis=0) + means.T @ means) / max(cells, 1))
    noise, _ = _whiten(program.noise.sum(axis=0) / max(cells, 1))

    rows = np.stack([program.rows, -program.rows], axis=1).reshape(-1, program.rows.shape[1])
    offsets = np.stack([-program.lower, program.upper], axis=1).ravel()
    finite = np.isfinite(offsets)
    forms = _forms(rows[finite], offsets[finite], seen, free)
    forms.free[: 2 * program.moment_rows] = 0
    lengths = np.linalg.norm(np.hstack([forms.seen, forms.free]), axis=1, keepdims=True)
    lengths[lengths == 0] = 1

    covariances = np.zeros((cells, 1 + seen.shape[1], 1 + seen.shape[1]))
    covariances[:, 1:, 1:] = seen.T @ program.covariance @ seen
    noises = noise.T @ program.noise @ noise
    binding = program.variance_lower > 0
    quadratics = np.concatenate([-covariances, covariances[binding]])
    quadratics[:, 0, 0] = np.concatenate([program.variance_upper, -program.variance_lower[binding]])
    sizes = np.linalg.norm(quadratics, axis=(1, 2), keepdims=True) + 1e-12

    squares = np.maximum(program.lower[:held] ** 2, program.upper[:held] ** 2)
    variance = float(np.maximum(program.variance_upper, 0).sum()) / max(cells, 1)
    safety = 1.01  # the whitening is exact only to about 1e-16 / NULL
    return Lifted(
        program=program,
        seen=seen,
        free=free,
        noise=noise,
        forms=Forms(
            np.vstack([np.eye(1, forms.seen.shape[1]), forms.seen / lengths]),
            np.vstack([np.zeros((1, free.shape[1])), forms.free / lengths]),
        ),
        quadratics=quadratics / sizes,
        noises=np.concatenate([-noises, noises[binding]]) / sizes,
        radius=safety * (variance + float(squares.sum()) / max(cells, 1)),
        noise_radius=safety * variance,
    )


def _whiten(square: Floats) -> tuple[Floats, Floats]:
    """Columns that turn `square` into the identity, and columns that span its null space."""
    values, vectors = np.linalg.eigh(square)
    kept = values > NULL * values.max(initial=0)
    return vectors[:, kept] / np.sqrt(values[kept]), vectors[:, ~kept]


def _forms(rows: Floats, offsets: Floats, seen: Floats, free: Floats) -> Forms:
    parts = rows @ free
    parts[np.linalg.norm(parts, axis=1) <= ROUNDING * np.linalg.norm(rows, axis=1)] = 0
    return Forms(np.column_stack([offsets, rows @ seen]), parts)
