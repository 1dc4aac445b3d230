"""Recompute a result's moments from the data."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import cache

from ivbounds._basis.fit import fit_basis
from ivbounds._basis.orthonormal import orthonormalise
from ivbounds._bounds.analysis import Analysis, is_outdated
from ivbounds._bounds.ladder import Ladder
from ivbounds._bounds.problem import Problem
from ivbounds._errors import InputError
from ivbounds._moments.quadrature import quadrature_treatments
from ivbounds._options.basis import BasisSpec
from ivbounds._program.setup import set_up
from ivbounds._program.workspace import Workspace
from ivbounds._records import MALFORMED, encode
from ivbounds._sample.sample import REVISION, Prepared, Support
from ivbounds._sample.subset import OUTSIDE, UNKNOWN
from ivbounds._solve.compare import two_stage_lines
from ivbounds._solve.pose import pose
from ivbounds._solve.read import read_study
from ivbounds._table.account import Account, total_skipped
from ivbounds._table.source import Source
from ivbounds._verify.compare import differences, some
from ivbounds._verify.corrections import is_of_first_grammar
from ivbounds._verify.older import correction_faults, with_stored_groups
from ivbounds._verify.verification import place

PRECISION = 1e-6
# A small entry of a matrix holds the rounding of its large ones. With nearly collinear controls or
# instruments that was up to 5e-9 of the largest, on real data, between processors and releases.
SHARED_ROUNDING = 1e-8
# The same for the benchmarks, which come from the controls' squared matrix. With nearly collinear
# controls that keeps half as many digits. No bound depends on them.
BENCHMARK_ROUNDING = 1e-4
_SINCE_FORMAT_2 = ("evidence", "linear", "clip", "dense", "rare", "clusters", "estimates")

# For a group, and the revision of the method that it was analysed by.
Workspaces = Callable[[str | None, int], Workspace]


def data_faults(
    stored: Analysis | Ladder, data: Source, outcome_data: Source | None
) -> Iterator[str]:
    """Read the data as the result did, and say where they give other numbers.

    If they do, and something in the reading has been corrected since, that is said first.
    """
    sources = [data] if outcome_data is None else [data, outcome_data]
    try:
        prepared = read_study(data, stored.columns, outcome_data, stored.file_format)
    except InputError:
        if not (faults := list(correction_faults(stored, sources))):
            raise
        yield from faults
        return
    if faults := list(_all_faults(stored, with_stored_groups(stored, prepared, data))):
        yield from correction_faults(stored, sources)
        yield from faults


def _all_faults(stored: Analysis | Ladder, prepared: Prepared) -> Iterator[str]:
    samples = {sample.group: sample for sample in prepared.samples}

    @cache
    def workspaces(group: str | None, revision: int) -> Workspace:
        return Workspace(replace(samples[group], revision=revision))

    if isinstance(stored, Analysis):  # which needs each group once, so none is kept
        yield from _faults(stored, prepared, workspaces.__wrapped__)
        return
    for name, analysis in stored.analyses:
        yield from (f"{name}. {fault}" for fault in _faults(analysis, prepared, workspaces))
    lines = two_stage_lines([workspaces(group, REVISION) for group in samples], stored.points)
    if any(differences("lines", stored.lines, lines, PRECISION, unit=0)):
        yield "The data give another 2SLS line."


def _faults(analysis: Analysis, prepared: Prepared, workspaces: Workspaces) -> Iterator[str]:
    dropped, skipped = prepared.rows_dropped, total_skipped(prepared.accounts)
    if not analysis.accounts and dropped <= analysis.rows_dropped <= dropped + skipped:
        dropped = analysis.rows_dropped  # an older result may count blank lines as dropped
    found = prepared.rows_used, dropped, prepared.singletons
    if found != (stated := (analysis.rows_used, analysis.rows_dropped, analysis.singletons)):
        yield (
            "The data give {} rows used, {} dropped and {} singletons; the result states {}, {} "
            "and {}.".format(*found, *stated)
        )
        return
    # The first grammar took it for unknown whether a missing value is in a list.
    same = {UNKNOWN: OUTSIDE} if is_of_first_grammar(analysis.columns) else {}
    if analysis.accounts and _fates(analysis.accounts, same) != _fates(prepared.accounts, same):
        yield "The data's rows are dropped for other reasons than the result states."
    groups = {sample.group for sample in prepared.samples}
    if groups != {part.problem.group for part in analysis.parts}:
        yield "The data have other groups than the result."
        return
    for part in analysis.parts:
        problem = part.problem
        workspace = workspaces(problem.group, problem.evidence.revision if problem.evidence else 0)
        try:
            wrong = list(_differences(analysis, problem, prepared.support, workspace))
        except MALFORMED:  # among them the input errors of settings that these data cannot take
            wrong = ["the stored settings and basis"]
        if wrong:
            yield f"In {place(analysis, part)}: the data give other numbers ({some(wrong)})."


def _fates(accounts: Sequence[Account], same: dict[str, str]) -> list[Counter[str]]:
    """Without the rows' numbers or those skipped, which differ between copies of one table."""
    fates = [Counter[str]() for _ in accounts]
    for counts, account in zip(fates, accounts, strict=True):
        for one in account.dropped:
            counts[same.get(one.what, one.what)] += one.count
    return fates


def _differences(
    analysis: Analysis, stored: Problem, support: Support, workspace: Workspace
) -> Iterator[str]:
    sample, units = workspace.sample, workspace.sample.units
    x_unit, y_unit = units.treatment.spread, units.outcome.spread
    least = min(x_unit, y_unit, *(one.spread for one in units.instruments))
    if wrong := list(differences("units", stored.units, units, PRECISION, least)):
        yield from wrong
        return
    if is_outdated(analysis, stored):
        slopes = stored.two_stage.slope, workspace.regressions.two_stage.slope
        yield from differences("two_stage.slope", *slopes, PRECISION, y_unit / x_unit)
        return
    # The stored basis is used, since another machine may turn its directions another way.
    # Equal bases become one object, so that the rows of a comparison share their work.
    basis = workspace.once(json.dumps(encode(stored.family.basis)), lambda: stored.family.basis)
    spec = BasisSpec.parse(analysis.options.basis)
    level = 1 - stored.evidence.degrees_error_rate if stored.evidence else None
    setup = set_up(workspace, support, basis, analysis.options, stored.tolerance.fixed, level)
    functions = basis.functions
    if not (spec.learned or spec.tabulated):
        functions = fit_basis(sample, support, analysis.options, seed=0)
    again = orthonormalise(functions, quadrature_treatments(setup.layout, stored.tolerance.fixed))
    x = setup.evidence.landmarks
    spans = [(one(x) @ one(x).T, one.rank, one.null.shape) for one in (basis, again)]
    yield from differences("basis", (basis.functions, *spans[0]), (functions, *spans[1]), 1e-4)
    fresh = pose(setup, stored.tolerance)
    sizes = {
        **dict.fromkeys(("points", "extent", "dense", "rare"), x_unit),
        **dict.fromkeys(("two_stage", "linear"), min(y_unit, y_unit / x_unit)),
        "observed": min(x_unit, y_unit),
    }
    for name in (field.name for field in fields(Problem)):
        if name != "notes" and (stored.evidence or name not in _SINCE_FORMAT_2):
            pair = getattr(stored, name), getattr(fresh, name)
            shared = BENCHMARK_ROUNDING if name == "benchmarks" else SHARED_ROUNDING
            yield from differences(name, *pair, PRECISION, sizes.get(name, 1.0), shared)
