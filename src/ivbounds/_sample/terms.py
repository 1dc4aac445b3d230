"""A term becomes columns of numbers, or one column of labels."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ivbounds._errors import InputError
from ivbounds._options.expression import CATEGORIES, Expression
from ivbounds._options.formula import ModelTerm
from ivbounds._sample.covariates import MAX_COLUMNS
from ivbounds._sample.evaluate import applied, evaluate, mean_of_known
from ivbounds._table.read import Table
from ivbounds._table.variable import categorical, cell_text
from ivbounds._types import Flags, Floats

Labels = pd.Categorical


def is_coded(
    table: Table, name: str, named: Collection[str], instrument: bool, crossed: bool = False
) -> bool:
    """Whether a covariate or an instrument is categorical. `named` ones are so by request.

    Value labels alone do not make an instrument so. Nor does a factor of two numbers, which makes
    the same instrument as numbers, and keeps their unit, unless it is `crossed` with another.
    """
    variable = table.variables[name]
    if name in named:
        return True
    if instrument:
        has_levels = variable.is_factor and (crossed or variable.cells.nunique() > 2)
        return has_levels or not variable.looks_numeric
    return variable.is_factor or variable.is_labelled or not variable.looks_numeric


@dataclass(frozen=True)
class Product:
    """A term's value in each row of the table: numbers, for each level if there are levels."""

    name: str
    numbers: dict[str, Floats]  # by the end of their names: one column, unless there is a poly()
    levels: Labels | None
    undefined: Flags
    reference: str | None = None  # a level that gets no column

    def missing(self) -> Flags:
        found = [np.isnan(one) for one in self.numbers.values()]
        return reduce(np.logical_or, found if self.levels is None else [*found, self.levels.isna()])

    def columns(self, used: Flags) -> dict[str, Any]:
        """In the rows that are used. Several are named after the term."""
        rows = slice(None) if used.all() else used
        numbers = {self.name + end: values[rows] for end, values in self.numbers.items()}
        if self.levels is None:
            return numbers
        levels = self.levels[used]
        if not numbers:
            return {self.name: levels}
        present = levels.remove_unused_categories().categories.difference([self.reference], False)
        if len(present) * len(numbers) > MAX_COLUMNS:
            raise InputError(
                f"The term {self.name!r} makes {len(present) * len(numbers):,} columns; the limit "
                f"is {MAX_COLUMNS}. Merge categories."
            )
        return {
            f"{name}[{level}]": np.where(levels == level, values, 0)
            for level in present
            for name, values in numbers.items()
        }


def product(term: ModelTerm, table: Table, coded: Collection[str] = ()) -> Product:
    """A column that is a factor by itself is categorical if it is among `coded`."""
    numbers: dict[str, Floats] = {}
    levels: Labels | None = None
    reference, undefined = None, np.zeros(len(table.rows), dtype=bool)

    def multiply(columns: dict[str, Floats]) -> dict[str, Floats]:
        if len(numbers) * len(columns) > MAX_COLUMNS:
            raise InputError(f"It makes more than {MAX_COLUMNS} columns.")
        return {
            a + b: applied(np.multiply, one, other)
            for a, one in numbers.items()
            for b, other in columns.items()
        } or columns

    for factor in term.factors:
        if factor.kind == "column" and factor.text in coded:
            factor = Expression("C", (factor,))
        if factor.kind in ("poly", "orthogonal"):
            numbers = multiply(_powers(factor, table))
        elif factor.kind not in CATEGORIES:
            numbers = multiply({"": evaluate(factor, table)})
        else:
            own = _labels(factor, table, undefined)
            if factor.kind == "i" and factor.text:
                if len(term.factors) > 1:
                    raise InputError(
                        "ref= needs the factor to stand alone. Write i(g, x, ref=LEVEL)."
                    )
                reference = own.categories[0]
            for second in factor.parts[1:]:
                if second.kind == "C":
                    own = _crossed(own, _labels(second, table, undefined), reference)
                else:
                    numbers = multiply({"": evaluate(second, table)})
            levels = own if levels is None else _crossed(levels, own)
    for values in numbers.values():
        undefined |= np.isinf(values)
    return Product(term.name, numbers, levels, undefined, reference)


def _powers(factor: Expression, table: Table) -> dict[str, Floats]:
    """About the mean unless they are raw, so that the powers of a year can be told apart.

    "orthogonal" ones have mean 0 as well, so that they span what R's orthogonal polynomials do.
    """
    values, degree = evaluate(factor.parts[0], table), int(factor.text)
    centred = values - (0 if factor.parts[1:] else mean_of_known(values))
    powers = [applied(np.power, centred, np.array(float(k))) for k in range(1, degree + 1)]
    if factor.kind == "orthogonal":
        powers = [one - mean_of_known(one) for one in powers]
    return {f"[{k}]": one for k, one in enumerate(powers, start=1)}


def _labels(factor: Expression, table: Table, undefined: Flags) -> Labels:
    """With the reference first, if one is named. The rows that have no level join `undefined`."""
    inner = factor.parts[0]
    if inner.kind == "column":
        labels = table.labels(inner.text)
    else:
        values = evaluate(inner, table)
        undefined |= np.isinf(values)
        codes, distinct = pd.factorize(values)
        texts = list(map(cell_text, distinct))
        labels = categorical(codes, np.arange(len(texts)), texts, len(texts))
    if not factor.text:
        return labels
    named = [factor.text] if factor.text in labels.categories else []
    if not named and inner.kind == "column":
        named = list(labels[table.variables[inner.text].equals(factor.text)].dropna()[:1])
    if not named:
        raise InputError(f"It has no level {factor.text!r}, only {list(labels.categories[:10])}.")
    return labels.reorder_categories([*named, *labels.categories.drop(named)])


def _crossed(one: Labels, other: Labels, reference: str | None = None) -> Labels:
    """A level for each pair that occurs. Those with the `reference`, `one`'s first, are merged."""
    width = len(other.categories)
    pairs = one.codes.astype(float) * width + other.codes
    if reference is not None:
        pairs[one.codes == 0] = 0
    pairs[one.isna() | other.isna()] = np.nan
    codes, found = pd.factorize(pairs, sort=True)
    first, second = np.divmod(found.astype(np.intp), max(width, 1))
    names = zip(one.categories[first], other.categories[second], strict=True)
    joined = [":".join(repr(name) if ":" in name else name for name in pair) for pair in names]
    if reference is not None and 0 in found:
        joined[0] = repr(reference) if ":" in reference else reference
    return pd.Categorical.from_codes(codes, pd.Index(joined, dtype=object))
