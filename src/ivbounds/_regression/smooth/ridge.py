"""Two-stage least squares with a penalty λ·∫ f″², on small matrices alone.

Every fit here is a mixing, (J, d): combinations of the J instruments whose means of T·y estimate
the d coefficients. Whatever λ is, it is exact for every coefficient that is not penalised.
"""

import numpy as np

from ivbounds._matrices.whitening import whitener
from ivbounds._regression.estimator import identified
from ivbounds._types import Flags, Floats

# The values of λ, standardised. They run from a nearly straight fit to one that follows every
# spline. A step changes the bandwidth by about √2, which costs at most a few per cent of the width.
PENALTIES = 10.0 ** np.arange(0.6, -9.1, -0.6)
# If the confounding is linear in n and the treatment is not, the splines could find the slope with
# no instrument at all. Any part of the slope that they supply is therefore charged this many times
# the instrument's standard error, which leaves them at most a tenth of it. By judgement.
DISTRUST = 3.0


class Ridge:
    """For instruments whose mean products are `square`, and whose `moments` with F are (J, d).

    `used` marks the instruments of the fit, and `linear` those among them that a straight line
    needs. `bends` is the block of penalised coefficients, and ∫ f″² is |roughness·those|².
    """

    def __init__(
        self,
        square: Floats,
        moments: Floats,
        used: Flags,
        linear: Flags,
        bends: slice,
        roughness: Floats,
    ) -> None:
        size = moments.shape[1]
        self._roughness = roughness @ np.eye(size)[bends]
        self._free = np.delete(np.eye(size), bends, axis=1)  # picks those that are not penalised
        of_line = _white(square, linear)
        slopes = of_line.T @ moments @ self._free
        inverse = np.linalg.pinv(slopes, rcond=1e-9)
        self.straight = of_line @ inverse.T @ self._free.T  # the fit of a straight line
        self._projection = inverse @ slopes

        # The mean of T·x for the part of each instrument that is orthogonal to the linear ones.
        self.by_shape = moments[:, 1] - square @ of_line @ of_line.T @ moments[:, 1]
        slope = self.straight[:, 1]
        charge = DISTRUST**2 * (slope @ square @ slope) * np.outer(self.by_shape, self.by_shape)
        plain = _white(square, used)
        values, vectors = np.linalg.eigh(np.eye(plain.shape[1]) + plain.T @ charge @ plain)
        self.white = plain @ vectors / np.sqrt(values)  # (J, R)
        self.slopes = self.white.T @ moments  # (R, d)

    @property
    def is_unique(self) -> bool:
        """Whether the instruments identify every coefficient that is not penalised."""
        return bool(np.trace(self._projection) > len(self._projection) - 0.5)

    def identifies(self, lines: Floats) -> Flags:
        """For each of these functions of a line's two coefficients, (A, 2)."""
        return identified(lines, self._projection)

    def path(self) -> Floats:
        """The straight fit, and then one for each penalty, (L, J, d)."""
        return np.array([*map(self.fit, range(1 + len(PENALTIES)))])

    def fit(self, place: int) -> Floats:
        """The one at this place on that path, (J, d)."""
        if not place:
            return self.straight
        stacked = np.vstack([self.slopes, np.sqrt(PENALTIES[place - 1]) * self._roughness])
        return self.white @ np.linalg.pinv(stacked, rcond=1e-12)[:, : len(self.slopes)].T

    def against_line(self, curve: Floats) -> Floats:
        """The combination, (J,), that best tells the curve with these coefficients from a line."""
        known = self.slopes @ self._free
        left = self.slopes @ curve
        left -= known @ np.linalg.pinv(known, rcond=1e-9) @ left
        return self.white @ left / max(left @ left, 1e-30)


def _white(square: Floats, chosen: Flags) -> Floats:
    """Orthonormal combinations of the chosen instruments, (J, R)."""
    return np.eye(len(square))[:, chosen] @ whitener(square[np.ix_(chosen, chosen)])
