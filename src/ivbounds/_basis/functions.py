"""Fitted bases as plain arrays: evaluating one needs no torch, scikit-learn or user's code."""

from dataclasses import dataclass

import numpy as np

from ivbounds._errors import InputError
from ivbounds._stored import stored
from ivbounds._types import Floats


@stored("Polynomials")
@dataclass(frozen=True)
class Polynomials:
    """1, x, …, x^degree."""

    degree: int

    def __call__(self, x: Floats) -> Floats:
        return np.vander(x, self.degree + 1, increasing=True).astype(float, copy=False)

    def slope(self, x: Floats) -> Floats:
        return np.pad(self(x)[:, :-1] * np.arange(1, self.degree + 1), [(0, 0), (1, 0)])


@stored("Splines")
@dataclass(frozen=True)
class Splines:
    """Combinations of B-splines. The end pieces continue beyond the knots."""

    knots: Floats
    coefficients: Floats  # (B-splines, K)
    degree: int

    def __call__(self, x: Floats, derivative: int = 0) -> Floats:
        from scipy.interpolate import BSpline  # slow to import, and only splines need it

        return BSpline(self.knots, self.coefficients, self.degree)(x, derivative)

    def slope(self, x: Floats) -> Floats:
        return self(x, 1)


@stored("Network")
@dataclass(frozen=True)
class Network:
    """The constant, and the last hidden layer of a ReLU network."""

    weights: tuple[Floats, ...]  # (inputs, outputs) for each layer
    biases: tuple[Floats, ...]

    def __call__(self, x: Floats) -> Floats:
        layer = x[:, None]
        for weight, bias in zip(self.weights, self.biases, strict=True):
            layer = np.maximum(layer @ weight + bias, 0)
        return np.column_stack([np.ones(len(x)), layer])

    def slope(self, x: Floats) -> Floats:
        layer, rate = x[:, None], np.ones((len(x), 1))
        for weight, bias in zip(self.weights, self.biases, strict=True):
            layer = np.maximum(layer @ weight + bias, 0)
            rate = rate @ weight * (layer > 0)
        return np.pad(rate, [(0, 0), (1, 0)])


@stored("Tabulated")
@dataclass(frozen=True)
class Tabulated:
    """Any function, as a Chebyshev series on each piece of a range. `tabulate` makes it."""

    breaks: Floats  # (P + 1,), ascending
    coefficients: Floats  # (P, degree + 1, K)
    precision: float = 0.0  # about the largest error, once the functions are made orthonormal

    def __call__(self, x: Floats) -> Floats:
        inside = x.clip(self.breaks[0], self.breaks[-1])
        if (x != inside).any() and not np.allclose(x, inside, rtol=1e-6, atol=1e-6):
            raise InputError(
                "This basis is stored as a table, which covers the data and the treatment values "
                "that were asked for. To reach further, bound again with such a value in at."
            )
        piece = np.searchsorted(self.breaks[1:-1], inside, "right")
        place = 2 * (inside - self.breaks[piece]) / np.diff(self.breaks)[piece] - 1
        series = np.polynomial.chebyshev.chebvander(place, self.coefficients.shape[1] - 1)
        values = np.zeros((len(x), self.coefficients.shape[2]))
        if len(self.coefficients) == 1:  # every row has the same coefficients
            piece = piece[:1]
        for degree, term in enumerate(series.T):
            values += term[:, None] * self.coefficients[piece, degree]
        return values

    def slope(self, x: Floats) -> Floats:
        series = np.polynomial.chebyshev.chebder(self.coefficients, axis=1)
        return Tabulated(self.breaks, 2 * series / np.diff(self.breaks)[:, None, None])(x)


# Each maps standardised x, (N,), to ψ(x), (N, K). `slope` gives ψ′(x), from the right at a knot.
Functions = Polynomials | Splines | Network | Tabulated


@stored("FittedBases")
@dataclass(frozen=True)
class FittedBases:
    """What a basis rule stores."""

    groups: tuple[Functions, ...]
