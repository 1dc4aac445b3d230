"""One table's usable rows, with a column for each role, and an account of the other rows."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ivbounds._errors import InputError, naming
from ivbounds._options.columns import Columns, check_distinct
from ivbounds._options.expression import Expression, parse_where
from ivbounds._options.file_format import FileFormat
from ivbounds._options.formula import SECOND_TREATMENT, Formula, ModelTerm
from ivbounds._sample.covariates import Spans
from ivbounds._sample.terms import Product, is_coded, product
from ivbounds._table.account import Account, RowSet, counted, place
from ivbounds._table.doubts import doubts, kind_doubts, reading_notes
from ivbounds._table.names import NoColumnError, plain
from ivbounds._table.read import Table, check_finite, naming_file, read_table
from ivbounds._table.source import Source
from ivbounds._types import Flags

MIN_ROWS = 10


@dataclass(frozen=True)
class Selection:
    """The rows that can be used."""

    frame: pd.DataFrame  # the index is the row numbers
    spans: Spans
    account: Account
    notes: tuple[str, ...]  # on the model, whatever the file's format


def select(
    source: Source, columns: Columns, variables: Sequence[ModelTerm], file_format: FileFormat
) -> Selection:
    """`variables` are the treatment, the outcome or both: those that this table holds."""
    formula = columns.terms()
    numbers = [*variables, *(ModelTerm.of(name) for name in [columns.weights] if name is not None)]
    either = [*formula.instrument, *formula.covariates]
    labels = [
        ModelTerm.factor(name) for name in (columns.by, *columns.clusters) if name is not None
    ]
    labels += formula.absorb
    where = (
        [] if columns.where is None else [ModelTerm(columns.where, (parse_where(columns.where),))]
    )
    named = _named_categorical(file_format, [*either, *labels])
    with naming_file(source):
        table = _read(source, [*either, *numbers, *where], labels, named, file_format)
        _check_roles(columns, formula, table.raw.found)
        coded = [name for name in _bare(formula.instrument) if is_coded(table, name, named, True)]
        coded += [name for name in _bare(formula.covariates) if is_coded(table, name, named, False)]
        products: dict[str, Product] = {}
        for term in (*numbers, *either, *labels):
            if term.name not in products:  # a cluster may repeat another role
                with _naming(term):
                    products[term.name] = product(term, table, coded if term in either else ())
        used, dropped = _usable(table, products, columns, where)
        for term in (*numbers, *either, *formula.absorb):
            _check_defined(term, products[term.name], table, used)
        for name in _bare(either):
            if name not in named:
                table.doubts += kind_doubts(table, name, name in coded)
        parts = {name: one.columns(used) for name, one in products.items()}
        account = Account(
            rows=len(used) + counted(table.raw.skipped),
            skipped=table.raw.skipped,
            dropped=dropped,
            notes=(*table.raw.notes, *reading_notes(table)),
            doubts=tuple(dict.fromkeys(doubts(table, used))),
        )
    cells = {name: values for part in parts.values() for name, values in part.items()}
    notes = [*_notes(table, formula, list(dict.fromkeys(coded)))]
    notes += _selection_notes(where, formula, table.raw.found)
    return Selection(
        pd.DataFrame(cells, index=table.rows[used], copy=False),
        {name: list(part) for name, part in parts.items()},
        account,
        tuple(notes),
    )


def check_enough(count: int, rows: int, cause: str = "") -> None:
    """Refuse fewer than MIN_ROWS."""
    if count < MIN_ROWS:
        raise InputError(
            f"Too few rows: {count} of {rows} are complete, and bounds need at least "
            f"{MIN_ROWS}.{cause}"
        )


def _bare(terms: Sequence[ModelTerm]) -> list[str]:
    """The columns that are factors by themselves, and so may be numbers or labels."""
    factors = (one for term in terms for one in term.factors)
    return list(dict.fromkeys(one.text for one in factors if one.kind == "column"))


def _named_categorical(file_format: FileFormat, terms: Sequence[ModelTerm]) -> list[str]:
    """Those of the terms' columns that the user calls categorical."""
    names, chosen = [name for term in terms for name in term.columns], []
    for name in file_format.categorical:
        same = [name] if name in names else [one for one in names if plain(one) == plain(name)]
        if not same:
            raise InputError(
                f"categorical names {name!r}, which is not among the covariates or instruments."
            )
        chosen += same
    return chosen


def _read(
    source: Source,
    terms: Sequence[ModelTerm],
    labels: Sequence[ModelTerm],
    named: Sequence[str],
    file_format: FileFormat,
) -> Table:
    wanted = [name for term in (*terms, *labels) for name in term.columns]
    figures = {name for term in terms for one in term.factors for name in _figures(one)}
    try:
        return read_table(source, wanted, file_format, [*named, *set(wanted) - figures])
    except NoColumnError as error:
        with _naming(next(term for term in (*terms, *labels) if error.name in term.columns)):
            raise


def _figures(factor: Expression) -> tuple[str, ...]:
    """The columns of a factor that may be numbers."""
    is_labels = factor.kind == "C" and factor.parts[0].kind == "column"
    return Expression("*", factor.parts[1:]).columns if is_labels else factor.columns


def _naming(term: ModelTerm) -> AbstractContextManager[None]:
    return naming(None if term.columns == (term.name,) else f"In {term.name!r}")


def _check_roles(columns: Columns, formula: Formula, found: dict[str, str]) -> None:
    """By the file's own names, since case and spaces may hide that two are one."""
    check_distinct((role, found[name]) for role, name in columns.roles() if name in found)
    for role, advice in (("treatment", SECOND_TREATMENT), ("outcome", "Leave the term out.")):
        inputs = {found.get(name) for name in getattr(formula, role).columns}
        for term in (*formula.instrument, *formula.covariates, *formula.absorb):
            if inputs <= {found[name] for name in term.columns}:
                raise InputError(
                    f"The term {term.name!r} is made from the {role}, so it is confounded too, and "
                    f"would be a second {role}. {advice}"
                )


def _usable(
    table: Table, products: dict[str, Product], columns: Columns, where: list[ModelTerm]
) -> tuple[Flags, tuple[RowSet, ...]]:
    """The complete rows of positive weight in the subset. Each other one has its first reason."""
    reasons: list[tuple[str, Flags]] = []
    for term in where:
        with _naming(term):
            met = product(term, table)
        _check_defined(term, met, table, np.ones(len(table.rows), dtype=bool))
        reasons += [("outside the subset", met.numbers[""] == 0)]
        reasons += [("for which the subset's condition is unknown", met.missing())]
    reasons += [(f"without {name}", one.missing()) for name, one in products.items()]
    if columns.weights is not None:
        reasons.append(("of weight 0", table.numbers(columns.weights) == 0))
    used = np.ones(len(table.rows), dtype=bool)
    dropped: tuple[RowSet, ...] = ()
    for why, rows in reasons:
        dropped += RowSet.of(why, table.rows[used & rows])
        used &= ~rows
    if columns.weights is not None and (odd := used & (table.numbers(columns.weights) < 0)).any():
        raise InputError(
            f"Column {columns.weights!r} has a negative weight in row {table.rows[odd.argmax()]}. "
            "Correct it, or remove the row."
        )
    most = max((*dropped, *table.raw.skipped), key=lambda one: one.count, default=None)
    causes = [f"There are {most}."] * bool(most) + table.doubts
    check_enough(int(used.sum()), len(used), "".join(f" {cause}" for cause in causes))
    return used, dropped


def _check_defined(term: ModelTerm, values: Product, table: Table, used: Flags) -> None:
    """To drop the rows where a term is undefined would change the population without a word."""
    if (undefined := used & values.undefined).any():
        for name in (name for name in term.columns if name in table.as_numbers):
            check_finite(name, pd.Series(table.numbers(name), table.rows)[undefined])
        raise InputError(
            f"{term.name!r} is infinite or undefined in {place(table.rows[undefined])}. "
            "Change it, or leave such rows out with --where."
        )


def _selection_notes(
    where: list[ModelTerm], formula: Formula, found: dict[str, str]
) -> Iterator[str]:
    chosen_by = {found[name] for term in where for name in term.columns}
    for role in ("treatment", "outcome"):
        if {found.get(name) for name in getattr(formula, role).columns} <= chosen_by:
            yield (
                f"The subset depends on the {role}. An instrument that is valid for all rows need "
                "not be valid for those that are left."
            )


def _notes(table: Table, formula: Formula, coded: list[str]) -> Iterator[str]:
    if coded:
        yield f"Read as categories: {', '.join(map(repr, coded))}."
    for name in _bare(formula.instrument):
        variable = table.variables[name]
        if name not in coded and len(variable.value_labels) > 2 and variable.is_labelled:
            yield (
                f"The instrument {name!r} has value labels, and is read as numbers. If they are "
                "only codes, name it under categorical."
            )
