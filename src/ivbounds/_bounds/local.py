"""Bounds by descent at one treatment value, for both directions and a ladder of tolerances."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np

from ivbounds._bounds.problem import Problem
from ivbounds._bounds.records import Bound, End, Trace
from ivbounds._descent.copula import Copula, as_point, loadings, random_start, shares, witness_start
from ivbounds._descent.loop import descend
from ivbounds._descent.targets import Task, make_task
from ivbounds._method import Descent, Method
from ivbounds._moments.layout import arrange
from ivbounds._options import Options
from ivbounds._sample.sample import Sample

MIXTURE_COMPONENTS = 3  # for copula mixture, unless the settings name a number


class Descender:
    """Holds what the treatment values of one group share. `ladder` differs in tolerance only."""

    def __init__(
        self, sample: Sample, ladder: Sequence[Problem], options: Options, method: Method
    ) -> None:
        self._ladder, self._seed = ladder, method.seed
        self._settings = method.descent or Descent()
        if options.copula == "mixture" and self._settings.components == 1:
            self._settings = replace(self._settings, components=MIXTURE_COMPONENTS)
        if self._settings.start == "witness":  # a cold start would wander off the witness
            self._settings = replace(self._settings, temperature=self._settings.max_temperature)
        self._basis = ladder[0].family.basis
        self._task: Task = make_task(
            sample,
            arrange(sample, options, fixed=True),
            self._basis,
            [(problem.tolerance, problem.program) for problem in ladder],
            self._settings,
            np.random.default_rng([self._seed, 0]),
        )

    def bounds(self, index: int, exact: Sequence[Bound] = ()) -> list[Bound]:
        """One bound for each tolerance. The descent starts at the witnesses of `exact`, if any."""
        first, task = self._ladder[0], self._task
        x = float(first.points[index])
        if first.objectives[index, first.family.responses :].any():
            ends = End(-np.inf, -np.inf), End(np.inf, np.inf)
            return [
                Bound(one.group, one.tolerance, index, x, "unbounded", *ends)
                for one in self._ladder
            ]
        asked = np.array([x] if first.versus is None else [x, first.versus])
        data = task.data._replace(
            targets=self._basis(first.units.treatment.standardise(asked)),
            weights=np.array([1.0, -1.0])[: len(asked)],
        )
        # Far from the data the objective is steep, and would overpower the capped temperature.
        steepness = max(1.0, float(np.linalg.norm(data.weights @ data.targets)))
        rounds = descend(
            task.model,
            self._settings,
            data,
            self._starts(exact),
            np.tile([1.0, -1.0], len(self._ladder)) / steepness,
            np.repeat(task.lower + task.inset, 2, axis=0),
            np.repeat(task.upper - task.inset, 2, axis=0),
            self._seed,
        )
        weights, matrices = (np.asarray(part, float) for part in _unpack(rounds.parameters))
        objective = task.scale.spread * np.asarray(rounds.objective, float)
        objective = first.scale.restore(objective + task.scale.centre * data.weights.sum())
        room = np.asarray(rounds.room, float) + task.inset

        def end(run: int) -> End:
            violation = -room[run].min(axis=1)
            met = np.flatnonzero((violation <= 0) & np.isfinite(objective[run]))
            trace = Trace(objective[run], violation, int(met[-1]) if len(met) else None)
            if trace.chosen is None:
                return End(trace=trace)
            at = run, trace.chosen
            point = as_point(weights[at], matrices[at])
            unseen = np.pad(point.coefficients, (0, self._basis.null.shape[1]))
            value = float(objective[at])
            return End(value, value, replace(point, coefficients=unseen), room[at], trace=trace)

        return [
            _bound(problem, index, end(2 * rung), end(2 * rung + 1))
            for rung, problem in enumerate(self._ladder)
        ]

    def _starts(self, exact: Sequence[Bound]) -> Copula:
        witnesses = [end.witness for bound in exact for end in (bound.lower, bound.upper)]
        rank, components = self._basis.rank, self._settings.components
        starts = []
        for run, witness in enumerate(witnesses or [None] * 2 * len(self._ladder)):
            rng = np.random.default_rng([self._seed, 1 + run % 2])
            starts.append(
                random_start(rank, components, rng)
                if witness is None
                else witness_start(witness, rank, components, rng)
            )
        return Copula(*map(np.stack, zip(*starts, strict=True)))


@jax.jit
def _unpack(copulas: Copula) -> tuple[jax.Array, jax.Array]:
    return shares(copulas), loadings(copulas)


def _bound(problem: Problem, index: int, lower: End, upper: End) -> Bound:
    if lower.attained > upper.attained:  # both stopped early; either model is in the set
        lower, upper = upper, lower
    found = lower.witness is not None or upper.witness is not None
    x = float(problem.points[index])
    return Bound(
        problem.group, problem.tolerance, index, x, "local" if found else "failed", lower, upper
    )
