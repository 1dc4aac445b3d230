"""Bounds by descent at one treatment value, for both directions and a ladder of tolerances."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import jax
import numpy as np

from ivbounds._bounds.bound import Bound, End, Status, Trace
from ivbounds._bounds.problem import Problem
from ivbounds._descent.law import Law, as_point, loadings, random_start, shares, witness_start
from ivbounds._descent.loop import descend
from ivbounds._descent.targets import make_task
from ivbounds._moments.layout import arrange
from ivbounds._options.method import Descent, Method
from ivbounds._options.question import Options
from ivbounds._own import NO_CODE, OwnCode
from ivbounds._sample.sample import Sample
from ivbounds._types import Floats

MIXTURE_COMPONENTS = 3  # for copula mixture, unless the settings name a number
# The user's own functions can give Y heavy tails, and then plain SGD diverges.
MAX_GRADIENT = 2.0
# A wide law of θ may overflow a nonlinear response, and a narrow one may not spread in time. So
# each end is tried from both: these are factors on the usual start's variance.
NONLINEAR_STARTS = (1.0, 0.05)


class Descender:
    """Holds what the treatment values of one group share. `ladder` differs in tolerance only."""

    def __init__(
        self,
        sample: Sample,
        ladder: Sequence[Problem],
        options: Options,
        method: Method,
        own: OwnCode = NO_CODE,
    ) -> None:
        self._ladder, self._seed, self._settings = ladder, method.seed, _settings(method, options)
        self._basis = ladder[0].family.basis
        self._task = make_task(
            sample,
            arrange(sample, options, fixed=True),
            self._basis,
            [(problem.tolerance, problem.program) for problem in ladder],
            self._settings,
            own,
            np.random.default_rng([self._seed, 0]),
        )

    def bounds(self, index: int, exact: Sequence[Bound] = ()) -> list[Bound]:
        """One bound for each tolerance. The descent starts at the witnesses of `exact`, if any."""
        first = self._ladder[0]
        if first.objectives[index, first.family.responses :].any():
            ends = End(-np.inf, -np.inf), End(np.inf, np.inf)
            return [_bound(problem, index, "unbounded", *ends) for problem in self._ladder]
        runs = self._run(first.asked(first.points[index]), exact)
        bounds = []
        for problem, tries in zip(self._ladder, runs, strict=True):
            lower, upper = (_furthest(tries[side::2], sign) for side, sign in enumerate((-1, 1)))
            if lower.attained > upper.attained:  # both stopped early; either model is in the set
                lower, upper = upper, lower
            found = lower.witness is not None or upper.witness is not None
            bounds.append(_bound(problem, index, "local" if found else "failed", lower, upper))
        return bounds

    def _run(self, asked: Floats, exact: Sequence[Bound]) -> list[list[End]]:
        """For each tolerance, a lower and an upper end from each start. All run as one batch."""
        first, task = self._ladder[0], self._task
        psi = (
            task.own.tangent(asked)
            if task.own
            else self._basis(first.units.treatment.standardise(asked))
        )
        signs = np.array([1.0, -1.0])[: len(asked)]
        starts = self._starts(exact, psi.shape[1])
        each = len(starts.mean) // len(self._ladder)
        # Far from the data the objective is steep, and would overpower the capped temperature.
        steepness = max(1.0, float(np.linalg.norm(signs @ psi)))
        rounds = descend(
            task.model,
            self._settings,
            task.nodes._replace(asked=asked[:, None] if task.own else psi, weights=signs),
            starts,
            np.resize([1.0, -1.0], len(starts.mean)) / steepness,
            np.repeat(task.lower + task.inset, each, axis=0),
            np.repeat(task.upper - task.inset, each, axis=0),
            self._seed,
        )
        weights, matrices = (np.asarray(part, float) for part in _unpack(rounds.parameters))
        matrices = task.own.restore(matrices) if task.own else matrices
        objective = task.scale.spread * np.asarray(rounds.objective, float)
        objective = first.scale.restore(objective + task.scale.centre * signs.sum())
        room = np.asarray(rounds.room, float) + task.inset
        ends = [self._end(*run) for run in zip(objective, room, weights, matrices, strict=True)]
        return [ends[at : at + each] for at in range(0, len(ends), each)]

    def _end(self, objective: Floats, room: Floats, weights: Floats, matrices: Floats) -> End:
        """The last round of one run that met the constraints."""
        violation = -room.min(axis=1)
        met = np.flatnonzero((violation <= 0) & np.isfinite(objective))
        trace = Trace(objective, violation, int(met[-1]) if len(met) else None)
        if (at := trace.chosen) is None:
            return End(trace=trace)
        point, value = as_point(weights[at], matrices[at]), float(objective[at])
        unseen = np.pad(point.coefficients, (0, self._basis.null.shape[1]))
        return End(value, value, replace(point, coefficients=unseen), room[at], trace=trace)

    def _starts(self, exact: Sequence[Bound], rank: int) -> Law:
        witnesses = [(one.lower.witness, one.upper.witness) for one in exact]
        factors, starts = NONLINEAR_STARTS if self._task.own else (1.0,), []
        for pair, factor in product(witnesses or [(None, None)] * len(self._ladder), factors):
            for side, witness in enumerate(pair):
                rng = np.random.default_rng([self._seed, 1 + side])
                starts.append(
                    random_start(rank, self._settings.components, rng, factor)
                    if witness is None
                    else witness_start(witness, rank, self._settings.components, rng)
                )
        return Law(*map(np.stack, zip(*starts, strict=True)))


def _settings(method: Method, options: Options) -> Descent:
    """The user's, with what the other options imply."""
    settings = method.settings
    if options.copula == "mixture" and settings.components == 1:
        settings = replace(settings, components=MIXTURE_COMPONENTS)
    if settings.start == "witness":  # a cold start would wander off the witness
        settings = replace(settings, temperature=settings.max_temperature)
    if (method.response or method.statistics) and settings.max_gradient is None:
        settings = replace(settings, max_gradient=MAX_GRADIENT)
    return settings


@jax.jit
def _unpack(laws: Law) -> tuple[jax.Array, jax.Array]:
    return shares(laws), loadings(laws)


def _furthest(ends: Sequence[End], sign: int) -> End:
    return max(ends, key=lambda end: -np.inf if end.witness is None else sign * end.attained)


def _bound(problem: Problem, index: int, status: Status, lower: End, upper: End) -> Bound:
    x = float(problem.points[index])
    return Bound(problem.group, problem.tolerance, index, x, status, lower, upper)
