"""The least value of a tolerance or an assumption at which some model fits."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from ivbounds._exact.certificate import Certificate
from ivbounds._exact.lifted import lift
from ivbounds._exact.solve import find_model
from ivbounds._program.program import Point, Program

# All three were chosen by judgement. They move the values that are searched for, never a bound.
# The programs to solve for each trial value. With fewer, more trials stay undecided, and the value
# that is proved lies further below the true one.
SEARCH_BUDGET = 20
CLOSE = 1.005  # the ratio of the two ends at which the search stops, and so its precision
GROWTH = 4  # from one trial to the next, until a model is found; it sets the number of trials


@dataclass(frozen=True)
class Threshold:
    """Where it lies, with a proof on either side."""

    refuted: float  # the largest value proved not to fit
    fits: float  # the smallest found to fit; ∞ if none does
    witness: Point | None
    proof: Certificate | None  # at `refuted`, if a trial was refuted


def find_threshold(
    program: Callable[[float], Program], low: float, high: float, guesses: Iterable[float] = ()
) -> Threshold:
    """Bisect, to half a per cent, for the least value above `low` whose program holds a model."""
    refuted, fits, witness, proof = low, math.inf, None, None
    guesses = iter(guesses)
    while low < high and fits > CLOSE * low:
        value = min(GROWTH * low, high) if witness is None else math.sqrt(low * fits)
        value = next((one for one in guesses if low < one < min(fits, high)), value)
        found = find_model(lift(program(value)), SEARCH_BUDGET)
        if found.witness is not None:
            fits, witness = value, found.witness
        else:
            low = value
            if found.limit == math.inf:
                refuted, proof = value, found.certificate
    return Threshold(refuted, fits, witness, proof)


def with_near_proof(program: Callable[[float], Program], found: Threshold) -> Threshold:
    """If the trials next to the threshold were undecided, go down until one is refuted.

    A program that only just lacks a model can be too hard to refute. After a good guess, that may
    have been the only trial below the threshold, and nothing would be proved.
    """
    if found.fits <= CLOSE * found.refuted or found.witness is None:
        return found
    ratio = CLOSE**2
    while (value := found.fits / ratio) > found.refuted:
        trial = find_model(lift(program(value)), SEARCH_BUDGET)
        if trial.witness is None and trial.limit == math.inf:
            return replace(found, refuted=value, proof=trial.certificate)
        ratio **= 2
    return found
