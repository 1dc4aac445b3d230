"""Simulated designs, each with its true curve E[Y | do(x)]."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ivbounds._errors import InputError
from ivbounds._options.declaration import check_choice, check_integer, several
from ivbounds._own import blaming, is_reference, resolve
from ivbounds._types import Floats

Draws = tuple[Floats, Floats, Floats]  # z, x, y


@dataclass(frozen=True)
class Design:
    """A way to simulate data, with the curve that bounds should cover.

    Attributes:
        draw: Maps a NumPy generator and a number of rows to the arrays (z, x, y), or to a frame
            with those columns and any others.
        truth: Maps an array of treatments to E[Y | do(x)], if that is known.
    """

    draw: Callable[[np.random.Generator, int], Draws | pd.DataFrame]
    truth: Callable[[Floats], Floats] | None = None


def find_design(design: str | Design) -> Design:
    """The design with this name. module:name may name a `Design`, or just its `draw`."""
    if is_reference(design):
        found = resolve(str(design))
        return found if isinstance(found, Design) else Design(found)
    if isinstance(design, Design):
        return design
    check_design(design)
    return DESIGNS[design]


def check_design(name: str, others: Iterable[str] = ()) -> None:
    """Refuse an unknown name, without importing any code of the user's."""
    if not is_reference(name):
        check_choice("design", name, [*DESIGNS, *others, "module:function"])


def draw_table(design: Design, rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """What the design draws, as a frame."""
    with blaming("The design, which must give (z, x, y) or a frame with those columns,"):
        drawn = design.draw(rng, rows)
        if not isinstance(drawn, pd.DataFrame):
            drawn = pd.DataFrame(dict(zip("zxy", drawn, strict=True)))
        return drawn[[*"zxy", *drawn.columns.drop([*"zxy"])]]


def simulate(name: str | Design, rows: int = 5000, seed: int | list[int] = 0) -> pd.DataFrame:
    """A frame with the instrument z, the treatment x and the outcome y.

    `name` is a key of `DESIGNS`, a `Design`, or module:function. The workflow draws the same rows
    from the same seed.
    """
    rows = check_integer("rows", rows, 1)
    entropy = [check_integer("seed", part, 0) for part in several(seed) or [None]]
    return draw_table(find_design(name), np.random.default_rng(entropy), rows)


def true_curve(name: str | Design, x: ArrayLike) -> Floats:
    """A design's E[Y | do(x)], at each treatment value in `x`."""
    if (truth := find_design(name).truth) is None:
        raise InputError("This design has no true curve. Give one: Design(draw, truth).")
    with blaming("The design's true curve"):
        at = np.array(x, dtype=float)
        return np.broadcast_to(truth(at), at.shape).astype(float)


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


def _changing_spread(rng: np.random.Generator, rows: int) -> Draws:
    z, confounder, noise_x, noise_y = rng.standard_normal((4, rows))
    x = z + np.exp(0.3 * z) * (confounder + 0.5 * noise_x)
    return z, x, (1 + 0.5 * confounder) * x - 2 * confounder + noise_y


def _lognormal_treatment(rng: np.random.Generator, rows: int) -> Draws:
    z, confounder, noise_x, noise_y = rng.standard_normal((4, rows))
    x = np.exp(0.5 * (z + confounder + 0.5 * noise_x))
    return z, x, (1 + 0.3 * confounder) * x - 2 * confounder + noise_y


def _genetic_score(rng: np.random.Generator, rows: int) -> Draws:
    """The count of 50 variants' alleles explains 3 % of the treatment's variance."""
    z = rng.binomial(100, 0.3, rows).astype(float)
    confounder, noise_x, noise_y = rng.standard_normal((3, rows))
    x = np.sqrt(0.03 / 21) * (z - 30) + np.sqrt(0.97) * (0.8 * confounder + 0.6 * noise_x)
    return z, x, (1 + 0.3 * confounder) * x - confounder + noise_y


def _skewed_confounder(rng: np.random.Generator, rows: int) -> Draws:
    z, noise_x, noise_y = rng.standard_normal((3, rows))
    confounder = rng.exponential(size=rows) - 1
    x = 0.7 * z + confounder + 0.5 * noise_x
    return z, x, (1 + 0.5 * confounder) * x - 2 * confounder + noise_y


def _selection_on_gains(rng: np.random.Generator, rows: int) -> Draws:
    """Units that gain more respond more to the instrument. Their slopes' spread is 1/√3."""
    z, confounder, noise_x, noise_y = rng.standard_normal((4, rows))
    gain = 1 + rng.uniform(-1, 1, rows)
    x = gain * z + confounder + 0.5 * noise_x
    return z, x, gain * x - confounder + noise_y


def _line(x: Floats) -> Floats:
    return x


def _parabola(x: Floats) -> Floats:
    return 0.3 * x**2


def _probit(x: Floats) -> Floats:
    return ndtr(0.5 * x / np.sqrt(2))


def _step(x: Floats) -> Floats:
    return np.log(np.abs(16 * x - 8) + 1) * np.sign(x - 0.5)


DESIGNS: Mapping[str, Design] = {
    # The paper's. "Weak" is a weak instrument with strong confounding.
    "linear_weak": Design(partial(_linear, alpha=0.5, beta=3), _line),
    "linear_strong": Design(partial(_linear, alpha=3, beta=0.5), _line),
    "nonadditive_weak": Design(partial(_nonadditive, alpha=0.5, beta=3), _parabola),
    "nonadditive_strong": Design(partial(_nonadditive, alpha=3, beta=0.5), _parabola),
    "sigmoid": Design(_sigmoid, _step),
    # Further designs inside the default assumptions.
    "skewed_noise": Design(_skewed_noise, _line),
    "binary_instrument": Design(_binary_instrument, _line),
    "integer_treatment": Design(_integer_treatment, _line),
    "changing_spread": Design(_changing_spread, _line),
    "lognormal_treatment": Design(_lognormal_treatment, _line),
    "genetic_score": Design(_genetic_score, _line),
    "irrelevant": Design(partial(_linear, alpha=0, beta=3), _line),
    "binary_outcome": Design(_binary_outcome, _probit),
    # Outside them: the instrument acts on the outcome; the confounding is not linear in n; the
    # instrument does not keep units in their order.
    "leaky": Design(_leaky, _line),
    "squared_confounder": Design(_squared_confounder, _line),
    "skewed_confounder": Design(_skewed_confounder, _line),
    "selection_on_gains": Design(_selection_on_gains, _line),
}
