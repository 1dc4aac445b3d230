"""Run a batch of problems, and take each one's answer from its rounds."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from ivbounds._descent.law import Law, Mixture, mixture_of
from ivbounds._descent.loop import descend
from ivbounds._descent.models import Sampled
from ivbounds._descent.nodes import Array, Nodes
from ivbounds._descent.restore import Meter, restore
from ivbounds._options.method import Descent
from ivbounds._types import Floats


class Batch(NamedTuple):
    """The loop's arguments that are arrays. Each but the nodes and the seed is for P problems."""

    nodes: Nodes
    starts: Law
    weights: Floats  # (P,) on the objective, which is minimised
    lower: Floats  # (P, L·M)
    upper: Floats
    seed: int


@dataclass(frozen=True)
class Run:
    """One problem, round by round."""

    shares: Floats  # (T, C)
    loadings: Floats  # (T, C, K, K + 2)
    objective: Floats  # (T,)
    room: Floats  # (T, L·M)

    @property
    def violation(self) -> Floats:
        """(T,) of the worst constraint."""
        return -self.room.min(axis=1)

    def mixture(self, at: int) -> Mixture:
        return Mixture(self.shares[at] / self.shares[at].sum(), self.loadings[at])


@dataclass(frozen=True)
class Answer:
    """A law that meets the constraints."""

    round: int  # the one that it is, or was restored from
    mixture: Mixture
    objective: float
    room: Floats  # (L·M,)


@partial(jax.jit, static_argnums=(0, 1))
def run_batch(model: Sampled, settings: Descent, batch: Batch) -> tuple[Array, ...]:
    """The fields of each problem's `Run`."""
    rounds = descend(model, settings, *batch)
    return *mixture_of(rounds.parameters), rounds.objective, rounds.room


def last_met(run: Run) -> Answer | None:
    """The paper's plain rule."""
    met = np.flatnonzero((run.violation <= 0) & np.isfinite(run.objective))
    if not len(met):
        return None
    at = int(met[-1])
    return Answer(at, run.mixture(at), float(run.objective[at]), run.room[at])


def restored(
    run: Run, meter: Meter, lower: Floats, upper: Floats, sign: float, last: int
) -> Answer | None:
    """The least sign × objective that restoring the `last` finite rounds gives.

    If none of them can be restored, the round that came nearest is tried, and then ever earlier
    ones, which have not yet been driven into a corner.
    """

    def from_round(at: int) -> Answer | None:
        with np.errstate(all="ignore"):  # a round that is about to overflow fails by itself
            found = restore(meter, run.mixture(at), lower, upper)
        if found is None:
            return None
        mixture, reading = found
        return Answer(at, mixture, reading.objective, reading.room(lower, upper))

    finite = np.flatnonzero(np.isfinite(run.violation + run.objective))
    if answers := [one for at in finite[-last:].tolist() if (one := from_round(at))]:
        return min(answers, key=lambda one: sign * one.objective)
    if not len(finite):
        return None
    others = int(run.violation[finite].argmin()), *(len(finite) // share for share in (2, 4, 8))
    untried = (int(finite[at]) for at in dict.fromkeys(others) if at < len(finite) - last)
    return next(filter(None, map(from_round, untried)), None)
