"""`ivbounds.bound`: the Python door."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ivbounds._analyse import analyse
from ivbounds._bounds.diagnostics import weak_instrument_warning
from ivbounds._errors import InputError, WeakInstrumentWarning, require_extra
from ivbounds._method import DEFAULT_NODE_BUDGET, Method
from ivbounds._options import (
    Binning,
    Columns,
    Copula,
    Grid,
    Match,
    Options,
    Shape,
    Solver,
    Tolerance,
    check_together,
)
from ivbounds._result import Result
from ivbounds._sample.prepare import prepare
from ivbounds._table.file_format import FileFormat
from ivbounds._table.source import Data, as_source

Column = str | ArrayLike

_MANY = ("instrument", "covariates", "absorb", "cluster")


def bound(
    frame: Data | None = None,
    *,
    instrument: Column | Iterable[str],
    treatment: Column,
    outcome: Column,
    basis: str = "quadratic",
    at: ArrayLike | None = None,
    grid: Grid = "bulk",
    points: int = 15,
    versus: float | None = None,
    solver: Solver = "exact",
    seed: int = 0,
    node_budget: int = DEFAULT_NODE_BUDGET,
    bins: int | None = None,
    binning: Binning | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    confidence: float | None = None,
    shape: Shape | Iterable[Shape] | None = None,
    outcome_range: tuple[float, float] | None = None,
    max_slope: float | None = None,
    confounding_degree: int = 1,
    copula: Copula = "gaussian",
    match: Match = "marginal",
    leak: float | None = None,
    covariates: Column | Iterable[str] | None = None,
    by: Column | None = None,
    weights: Column | None = None,
    cluster: Column | Iterable[str] | None = None,
    absorb: Column | Iterable[str] | None = None,
    outcome_file: Data | None = None,
    categorical: str | Iterable[str] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    progress: bool = True,
) -> Result:
    """Lower and upper bounds on E[outcome | do(treatment = x)], or on a contrast with `versus`.

    `frame` is a DataFrame, a mapping of columns or the path of a file, and the roles name its
    columns. Without a frame, give the roles as arrays. The other arguments are the options of
    `ivbounds bound`, with underscores; docs/options.md describes each one.

    Raises `InputError` for data or options that cannot be used. Warns with
    `WeakInstrumentWarning`. That no model fits is a finding, and is in the result.
    """
    roles = {
        "instrument": instrument,
        "treatment": treatment,
        "outcome": outcome,
        "covariates": covariates,
        "by": by,
        "weights": weights,
        "cluster": cluster,
        "absorb": absorb,
    }
    source, columns = _arrays(roles) if frame is None else (as_source(frame), _named(roles))
    options = Options(
        basis=basis,
        at=None if at is None else _several(at),
        grid=grid,
        points=points,
        versus=versus,
        bins=bins,
        binning=binning,
        shape=_several(shape),
        outcome_range=None if outcome_range is None else _several(outcome_range),
        max_slope=max_slope,
        confounding_degree=confounding_degree,
        copula=copula,
        match=match,
        leak=leak,
    )
    tolerance = Tolerance.chosen(abs_tol, rel_tol, confidence)
    method = Method(solver, node_budget, seed)
    file_format = FileFormat(
        sheet, encoding, decimal, tuple(map(str, _several(missing))), _several(categorical)
    )
    check_together(columns, options, tolerance, solver, outcome_file is not None)
    if solver == "lagrangian":
        require_extra("jax", "lagrangian", "The lagrangian solver")
    study = prepare(
        source, columns, None if outcome_file is None else as_source(outcome_file), file_format
    )
    analysis = analyse(study, options, tolerance, method, progress)
    for part in analysis.parts:
        if message := weak_instrument_warning(part.problem):
            warnings.warn(message, WeakInstrumentWarning, stacklevel=2)
    return Result(analysis)


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    if isinstance(value, np.ndarray):
        return tuple(value.ravel().tolist())
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _named(roles: dict[str, Any]) -> Columns:
    names: dict[str, Any] = {}
    for role, value in roles.items():
        several = _several(value)
        is_data = isinstance(value, np.ndarray | pd.Series | pd.DataFrame)
        absent = not several and role in ("treatment", "outcome")
        if is_data or absent or (role not in _MANY and len(several) > 1):
            raise InputError(
                f"With a frame, {role} must name a column. For arrays, omit the frame."
            )
        names[role] = tuple(map(str, several)) if role in _MANY else next(map(str, several), None)
    return Columns.chosen(**names)


def _arrays(roles: dict[str, Any]) -> tuple[pd.DataFrame, Columns]:
    """A frame of the arrays, matched by position. A pandas column keeps its name if it is free."""
    data: dict[str, Any] = {}
    names: dict[str, list[str]] = {role: [] for role in roles}
    for role, value in roles.items():
        if value is None:
            continue
        try:
            block = pd.DataFrame(value)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"Without a frame, {role} must be an array, not {value!r:.40}."
            ) from error
        if role not in _MANY and block.shape[1] != 1:
            raise InputError(f"{role} must be one column, not {block.shape[1]}.")
        for number, (own, column) in enumerate(block.items(), start=1):
            name = role if block.shape[1] == 1 else f"{role}_{number}"
            if isinstance(own, str) and own.casefold() not in map(str.casefold, [*data, *roles]):
                name = own
            data[name] = column.reset_index(drop=True)
            names[role].append(name)
    if len({len(column) for column in data.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in data.items())
        raise InputError(f"The arrays must have the same length, but {lengths}.")
    return pd.DataFrame(data), _named(names)
