"""Simulated designs, each with its true curve E[Y | do(x)]."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ivbounds._types import Floats

Draws = tuple[Floats, Floats, Floats]  # z, x, y


@dataclass(frozen=True)
class Design:
    draw: Callable[[np.random.Generator, int], Draws]
    truth: Callable[[Floats], Floats]
    degree: int | None  # of the true curve, if it is a polynomial

    def simulate(self, rows: int, seed: int | list[int]) -> pd.DataFrame:
        return self.table(np.random.default_rng(seed), rows)

    def table(self, rng: np.random.Generator, rows: int) -> pd.DataFrame:
        z, x, y = self.draw(rng, rows)
        return pd.DataFrame({"z": z, "x": x, "y": y})


def _linear(rng: np.random.Generator, rows: int, alpha: float, beta: float) -> Draws:
    z, confounder, noise_x, noise_y = rng.standard_normal((4, rows))
    x = alpha * z + beta * confounder + noise_x
    return z, x, x - 6 * confounder + noise_y


def _nonadditive(rng: np.random.Generator, rows: int, alpha: float, beta: float) -> Draws:
    z, confounder, noise_x, noise_y = rng.standard_normal((4, rows))
    x = alpha * z + beta * confounder + noise_x
    return z, x, _parabola(x) - 1.5 * x * confounder + noise_y


def _sigmoid(rng: np.random.Generator, rows: int) -> Draws:
    w, t, noise = rng.standard_normal((3, rows))
    x = ndtr((w + t) / np.sqrt(2))
    return ndtr(w), x, _step(x) + 0.5 * t + np.sqrt(0.75) * noise


def _skewed_noise(rng: np.random.Generator, rows: int) -> Draws:
    z, confounder = rng.standard_normal((2, rows))
    x = z + np.exp(confounder / 2)
    return z, x, x - confounder + 2 * (rng.exponential(size=rows) - 1)


def _binary_instrument(rng: np.random.Generator, rows: int) -> Draws:
    z = (rng.random(rows) < 0.3).astype(float)
    confounder, noise_x, slope, noise_y = rng.standard_normal((4, rows))
    x = 2 * z + confounder + noise_x
    return z, x, (1 + 0.5 * confounder + 0.3 * slope) * x - 2 * confounder + noise_y


def _integer_treatment(rng: np.random.Generator, rows: int) -> Draws:
    z, confounder, noise_x, noise_y = rng.standard_normal((4, rows))
    x = np.round(z + confounder + 0.5 * noise_x)
    return z, x, (1 + 0.3 * confounder) * x - 2 * confounder + noise_y


def _binary_outcome(rng: np.random.Generator, rows: int) -> Draws:
    z, confounder, noise_x, noise_y = rng.standard_normal((4, rows))
    x = 2 * z + confounder + noise_x
    return z, x, (0.5 * x - confounder + noise_y > 0).astype(float)


def _leaky(rng: np.random.Generator, rows: int) -> Draws:
    z, x, y = _linear(rng, rows, alpha=1, beta=1)
    return z, x, y + z


def _squared_confounder(rng: np.random.Generator, rows: int) -> Draws:
    z, confounder, noise_y = rng.standard_normal((3, rows))
    x = z + confounder + 2 * ndtr(2 * z) * np.maximum(confounder, 0)
    return z, x, x + x * (confounder**2 - 1) + noise_y


def _line(x: Floats) -> Floats:
    return x


def _parabola(x: Floats) -> Floats:
    return 0.3 * x**2


def _probit(x: Floats) -> Floats:
    return ndtr(0.5 * x / np.sqrt(2))


def _step(x: Floats) -> Floats:
    return np.log(np.abs(16 * x - 8) + 1) * np.sign(x - 0.5)


DESIGNS = {
    # The paper's. "Weak" is a weak instrument with strong confounding.
    "linear_weak": Design(partial(_linear, alpha=0.5, beta=3), _line, 1),
    "linear_strong": Design(partial(_linear, alpha=3, beta=0.5), _line, 1),
    "nonadditive_weak": Design(partial(_nonadditive, alpha=0.5, beta=3), _parabola, 2),
    "nonadditive_strong": Design(partial(_nonadditive, alpha=3, beta=0.5), _parabola, 2),
    "sigmoid": Design(_sigmoid, _step, None),
    # Further designs inside the default assumptions.
    "skewed_noise": Design(_skewed_noise, _line, 1),
    "binary_instrument": Design(_binary_instrument, _line, 1),
    "integer_treatment": Design(_integer_treatment, _line, 1),
    "irrelevant": Design(partial(_linear, alpha=0, beta=3), _line, 1),
    "binary_outcome": Design(_binary_outcome, _probit, None),
    # Outside them: the instrument acts on the outcome; the confounding is not linear in n.
    "leaky": Design(_leaky, _line, 1),
    "squared_confounder": Design(_squared_confounder, _line, 1),
}
