"""Put problems, fits and bounds together as one analysis."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ivbounds._bounds.problem import Problems
from ivbounds._bounds.records import Analysis, Bound, Fit, Part, shares_the_family
from ivbounds._method import Method
from ivbounds._sample.sample import Study


def assemble(
    study: Study, posed: Problems, method: Method, fits: Sequence[Fit], bounds: Iterable[Bound]
) -> Analysis:
    ordered = sorted(bounds, key=lambda bound: bound.index)
    parts = []
    for problem, fit in zip(posed.problems, fits, strict=True):
        own = [
            one
            for one in ordered
            if (one.group, one.tolerance) == (problem.group, problem.tolerance)
        ]
        shared = shares_the_family(method, problem)
        if fit.refuted and shared:
            own = [
                replace(one, status="infeasible") if one.status == "failed" else one for one in own
            ]
        parts.append(Part(problem, fit if shared else Fit(), tuple(own)))
    return Analysis(
        columns=study.columns,
        options=posed.options,
        method=method,
        rows_used=study.rows_used,
        rows_dropped=study.rows_dropped,
        two_samples=study.samples[0].second is not None,
        notes=study.notes,
        parts=tuple(parts),
        singletons=study.singletons,
        file_format=study.file_format,
    )
