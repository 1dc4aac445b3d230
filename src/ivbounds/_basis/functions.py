"""Fitted bases as plain arrays: evaluating one needs neither torch nor scikit-learn."""

from dataclasses import dataclass

import numpy as np

from ivbounds._types import Floats


@dataclass(frozen=True)
class Polynomials:
    degree: int

    def __call__(self, x: Floats) -> Floats:
        return np.vander(x, self.degree + 1, increasing=True).astype(float, copy=False)


@dataclass(frozen=True)
class Splines:
    """Combinations of B-splines. The end pieces continue beyond the knots."""

    knots: Floats
    coefficients: Floats  # (B-splines, K)
    degree: int

    def __call__(self, x: Floats) -> Floats:
        from scipy.interpolate import BSpline  # slow to import, and only splines need it

        return BSpline(self.knots, self.coefficients, self.degree)(x)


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


Functions = Polynomials | Splines | Network  # each maps standardised x, (N,), to ψ(x), (N, K)


@dataclass(frozen=True)
class FittedBases:
    """What a basis rule stores."""

    groups: tuple[Functions, ...]
