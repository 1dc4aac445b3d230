"""A user's linear limits on the mean curve, read from text such as "f(6) - f(5) <= 0.1".

The text is matched against a pattern and never evaluated, so a stored one is safe to read.
"""

import math
import re
from dataclasses import dataclass
from itertools import pairwise

from ivbounds._errors import InputError

MAX_TERMS = 500

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_TERM = re.compile(
    rf"(?P<signs>[+\-\s]*)(?:(?:(?P<weight>{_NUMBER})\s*(?:\*\s*)?)?"
    rf"f\(\s*(?P<at>[+-]?{_NUMBER})\s*\)|(?P<constant>{_NUMBER}))\s*"
)
_RELATION = re.compile(r"(<=?|>=?|==?)")
_SYMBOLS = str.maketrans({"≤": "<", "≥": ">", "−": "-"})


@dataclass(frozen=True)
class CurveLimit:
    """lower ≤ Σ weights[j] · E[Y | do(at[j])] ≤ upper, in the user's units."""

    at: tuple[float, ...]
    weights: tuple[float, ...]
    lower: float
    upper: float


def parse_limits(text: str) -> list[CurveLimit]:
    """One limit for each relation in `text`: "0 <= f(1) <= 2" has two."""
    parts = _RELATION.split(text.translate(_SYMBOLS))
    sides = [_linear(side, text) for side in parts[::2]]
    if len(sides) < 2:
        raise _unreadable(text)
    limits = []
    for (left, right), relation in zip(pairwise(sides), parts[1::2], strict=True):
        net = {at: left.get(at, 0) - right.get(at, 0) for at in left | right}
        value = -net.pop(None, 0.0)
        terms = {at: weight for at, weight in net.items() if at is not None and weight}
        if not 0 < len(terms) <= MAX_TERMS or not math.isfinite(
            sum([value, *terms, *terms.values()])
        ):
            raise InputError(
                f"Each side of a relation in the curve_limit {text!r:.80} must be finite, and "
                f"together they must hold from 1 to {MAX_TERMS} values of f that do not cancel."
            )
        lower = -math.inf if relation[0] == "<" else value
        upper = math.inf if relation[0] == ">" else value
        limits.append(CurveLimit(tuple(terms), tuple(terms.values()), lower, upper))
    return limits


def _linear(side: str, text: str) -> dict[float | None, float]:
    """The weight of f at each treatment value. The constant is under None."""
    weights: dict[float | None, float] = {}
    position = 0
    while position < len(side) or not weights:
        term = _TERM.match(side, position)
        if term is None or (position and not term["signs"].strip()):
            raise _unreadable(text)
        at = None if term["at"] is None else float(term["at"])
        size = float(term["constant"] or term["weight"] or 1)
        weights[at] = weights.get(at, 0.0) + size * (-1) ** term["signs"].count("-")
        position = term.end()
    return weights


def _unreadable(text: str) -> InputError:
    return InputError(
        f"Cannot read the curve_limit {text!r:.80}. Join sums of numbers and multiples of "
        "f(NUMBER) by <=, >= or =, as in 'f(0) = 2' or '0 <= 2*f(1) - f(0) <= 3.5'."
    )
