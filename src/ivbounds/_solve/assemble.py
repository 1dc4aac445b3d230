"""Put problems, fits and bounds together as one analysis."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ivbounds._bounds.analysis import Analysis, Part, shares_the_family
from ivbounds._bounds.bound import Bound, Fit
from ivbounds._bounds.problem import Problems
from ivbounds._options.method import Method
from ivbounds._sample.sample import Prepared


def assemble(
    prepared: Prepared,
    posed: Problems,
    method: Method,
    fits: Sequence[Fit],
    bounds: Iterable[Bound],
) -> Analysis:
    """Sort the bounds into their parts. A refutation counts only for the family that it is of."""
    ordered = sorted(bounds, key=lambda bound: bound.index)
    parts = []
    for problem, fit in zip(posed.problems, fits, strict=True):
        place = problem.group, problem.tolerance
        own = [one for one in ordered if (one.group, one.tolerance) == place]
        shared = shares_the_family(method, problem)
        if fit.refuted and shared:
            own = [
                replace(one, status="infeasible") if one.status == "failed" else one for one in own
            ]
        parts.append(Part(problem, fit if shared else Fit(), tuple(own)))
    return Analysis(
        columns=prepared.columns,
        options=posed.options,
        method=method,
        rows_used=prepared.rows_used,
        rows_dropped=prepared.rows_dropped,
        two_samples=prepared.two_samples,
        notes=prepared.notes,
        parts=tuple(parts),
        singletons=prepared.singletons,
        file_format=prepared.file_format,
        accounts=prepared.accounts,
    )
