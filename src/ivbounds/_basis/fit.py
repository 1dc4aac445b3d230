"""Fit the basis that the options name, or tabulate the user's own."""

from collections.abc import Callable
from typing import Any

from ivbounds._basis.functions import FittedBases, Functions
from ivbounds._basis.tabulate import tabulate
from ivbounds._errors import InputError
from ivbounds._options.basis import KINDS, BasisSpec
from ivbounds._options.question import Options
from ivbounds._own import resolve
from ivbounds._sample.points import needed_points
from ivbounds._sample.sample import Prepared, Sample, Support, naming_group
from ivbounds._types import Floats


def fit_bases(
    prepared: Prepared, options: Options, seed: int, own: Callable[[Floats], Any] | None = None
) -> FittedBases:
    """One basis for each group. `own` is the user's function, if the options only name it."""
    if BasisSpec.parse(options.basis).own and own is None:
        own = _import_basis(options.basis)
    fitted = []
    for sample in prepared.samples:
        with naming_group(prepared.columns.by, sample.group):
            fitted.append(fit_basis(sample, prepared.support, options, seed, own))
    return FittedBases(tuple(fitted))


def fit_basis(
    sample: Sample, support: Support, options: Options, seed: int, own: Any = None
) -> Functions:
    """The functions ψ of one group, as arrays."""
    spec, scale = BasisSpec.parse(options.basis), sample.units.treatment
    if not spec.own:
        fitted = spec.kind.fit(sample.treatment, sample.outcome, spec.size, seed)
        if not spec.tabulated:
            assert isinstance(fitted, Functions)
            return fitted
    function = own if spec.own else lambda x: fitted(scale.standardise(x))
    return tabulate(
        function, scale, sample.treatment_in_units, needed_points(support, options, scale)
    )


def _import_basis(reference: str) -> Any:
    """A user's module may share a built-in basis's name, so only a failed import shows a slip."""
    module = reference.partition(":")[0]
    try:
        return resolve(reference)
    except InputError as error:
        if module not in KINDS:
            raise
        raise InputError(f"{error} The built-in basis takes a number, as in {module}:6.") from error
