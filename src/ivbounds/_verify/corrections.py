"""What a stored result of the first grammar read otherwise than it is read now.

A formula or a subset is stored as text. A result whose text has changed its meaning is told so, and
is not merely found to differ from its data.
"""

import contextlib
from collections.abc import Iterator, Sequence

from ivbounds._errors import InputError
from ivbounds._options.columns import GRAMMAR, Columns
from ivbounds._options.expression import COMPARISONS, Expression, MisreadError, column, operation
from ivbounds._options.formula import Formula, ModelTerm
from ivbounds._options.grammar.pieces import flattened, parse_pieces
from ivbounds._options.grammar.roles import parse_formula
from ivbounds._options.grammar.syntax import parse_syntax
from ivbounds._options.grammar.where import parse_where
from ivbounds._sample.evaluate import evaluate
from ivbounds._table.read import Table

_PRODUCTS = ("*", "/", "%", "//")
_SPECIALS = ("%%", "%/%", "%in%")


def is_of_first_grammar(columns: Columns) -> bool:
    """Whether it has a formula or a subset from before the corrections."""
    return columns.grammar < GRAMMAR and (columns.formula, columns.where) != (None, None)


def corrected(clauses: Sequence[str]) -> str:
    """The end of a sentence about the formula, the subset or the data."""
    return f"has since been corrected: {'; '.join(clauses)}. Run this analysis again"


def unchecked_reading(columns: Columns) -> Iterator[str]:
    """What can be said without the data."""
    if clauses := text_corrections(columns):
        yield f"the formula and the subset, whose reading {corrected(clauses)}"
    elif is_of_first_grammar(columns):
        with contextlib.suppress(InputError):  # which is a failure already
            if any(map(_depends_on_data, _nodes(_terms(columns)))):
                yield (
                    "whether the formula and the subset mean what they did. The reading of dates, "
                    "of factors and of missing values in lists was corrected, and the data show "
                    "whether that matters here"
                )


def _depends_on_data(node: Expression) -> bool:
    is_date = node.kind == "text" and _is_iso(node.text)
    crossed = node.kind == "i" and bool(node.parts[1:])
    return is_date or crossed or node.kind in ("known", "word", "as in pandas")


def _terms(columns: Columns) -> list[ModelTerm]:
    where = [ModelTerm(one, (parse_where(one),)) for one in [columns.where] if one is not None]
    return [*columns.terms().terms, *where]


def _nodes(terms: Sequence[ModelTerm]) -> Iterator[Expression]:
    return (node for term in terms for one in term.factors for node in one.walk())


def text_corrections(columns: Columns) -> list[str]:
    """Those that the text alone shows, each as a clause."""
    if not is_of_first_grammar(columns):
        return []
    try:
        return list(dict.fromkeys(_of_the_text(columns)))
    except MisreadError as error:
        return [f"its spelling is now refused ({str(error).rstrip('.')})"]
    except InputError:  # which no release can have stored
        return []


def _of_the_text(columns: Columns) -> Iterator[str]:
    if columns.where is not None:
        parse_where(columns.where)
    if columns.formula is not None:
        parse_formula(columns.formula)
        if any(one.mark == "%in%" for one in flattened(parse_pieces(columns.formula))):
            stored = {
                role: getattr(columns, role) for role in ("instrument", "covariates", "absorb")
            }
            if not stored.items() <= parse_formula(columns.formula).roles().items():
                yield "a %in% b added b as a term of its own"
    for node in _written(columns):
        if node.kind in _PRODUCTS and node.parts[1].kind in _SPECIALS:
            yield f"{node.parts[1].kind} did not bind more tightly than {node.kind}, as in R"
        elif node.kind in ("+", "-", "chain") and "%in%" in [one.kind for one in node.parts[1:]]:
            yield "%in% did not bind more tightly than a sum or a comparison, as in R"
        elif (node.kind, node.text) == ("=", "raw") and node.parts[0].text == "T":
            yield "raw=T was read as false"


def _written(columns: Columns) -> Iterator[Expression]:
    """Each node of the subset and of the formula's expressions."""
    pieces = () if columns.formula is None else flattened(parse_pieces(columns.formula))
    for text in filter(None, [columns.where, *(one.source for one in pieces)]):
        yield from parse_syntax(text).walk()


def data_corrections(columns: Columns, table: Table) -> list[str]:
    """Those that apply to this table, each as a clause."""
    if not is_of_first_grammar(columns):
        return []
    terms = [term for term in _terms(columns) if {*term.columns} <= table.variables.keys()]
    factors = (one for term in terms for one in _of_the_factors(term, columns.terms(), table))
    return [*_of_the_types(terms, table), *factors]


def _of_the_types(terms: Sequence[ModelTerm], table: Table) -> Iterator[str]:
    empty = any("''" in term.name or '""' in term.name for term in terms)
    for node in _nodes(terms):
        if node.kind == "word" and table.raw.found.get(node.text, node.text).strip() != node.text:
            yield f"{node.text} was read as the column {table.raw.found[node.text]!r}"
        elif node.kind == "known" and any(_has_gaps(name, table) for name in node.columns):
            yield "a missing value was neither in a list nor outside it"
        elif node.kind == "as in pandas" and any(_has_gaps(name, table) for name in node.columns):
            yield "np.where() was missing where its condition had a missing value"
        elif node.kind == "missing" and node.parts[0].kind == "column":
            if _has_gaps(node.parts[0].text, table) and empty:
                yield "'' did not stand for a missing text"
        elif node.kind == "missing":
            yield "an undefined value, such as log(-1), was taken not to be missing"
        elif node.kind in COMPARISONS and node.parts[0].kind == "column":
            yield from _of_dates(node.parts[0].text, node.parts[1], table)


def _of_dates(name: str, other: Expression, table: Table) -> Iterator[str]:
    variable = table.variables[name]
    if other.kind != "text" and not variable.holds_dates:
        return
    if variable.looks_numeric and (variable.holds_dates or other.text.count("-") >= 2):
        yield f"the numbers in {name!r} were not compared as dates"
    elif (times := table.times(name)) is not None and times.instant is not None:
        yield f"the times in {name!r} were compared in UTC, and not in their own zone"
    elif times is not None and other.kind != "column" and not _is_iso(other.text):
        yield f"the dates in {name!r} were compared with {other.text!r} as text"


def _is_iso(text: str) -> bool:
    return text[4:5] == text[7:8] == "-" and len(text) >= len("2020-01-31")


def _of_the_factors(term: ModelTerm, formula: Formula, table: Table) -> Iterator[str]:
    for one in term.factors:
        inner = one.parts[-1] if one.kind == "I" or (one.kind == "i" and one.parts[1:]) else one
        crossed = term.is_interaction and term not in (*formula.covariates, *formula.absorb)
        is_factor = inner.kind == "column" and table.variables[inner.text].is_factor
        if is_factor and (inner is not one or crossed):
            yield f"the factor {inner.text!r} could enter {term.name!r} as a number"
        margin = {*term.factors} - {one} if one.kind == "poly" and not one.parts[1:] else None
        beside = formula.covariates if term in formula.covariates else formula.terms
        if margin and not any(margin == {*other.factors} for other in beside):
            yield f"the powers in {term.name!r} were not orthogonal to the constant, as in R"


def _has_gaps(name: str, table: Table) -> bool:
    return bool(evaluate(operation("missing", column(name)), table).any())
