"""The terms that one table must supply, and the reading of their columns."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from ivbounds._errors import InputError, naming
from ivbounds._options.columns import Columns
from ivbounds._options.expression import CATEGORIES, Expression
from ivbounds._options.file_format import FileFormat
from ivbounds._options.formula import ModelTerm
from ivbounds._options.grammar.functions import name_advice
from ivbounds._options.grammar.where import parse_where
from ivbounds._table.names import NoColumnError, plain
from ivbounds._table.read import Table, read_table
from ivbounds._table.source import Source


@dataclass(frozen=True)
class Wanted:
    """The terms, by how their columns are read."""

    numbers: tuple[ModelTerm, ...]  # the treatment, the outcome and the weights
    regressors: tuple[ModelTerm, ...]  # the instruments and the controls: numbers or categories
    labels: tuple[ModelTerm, ...]  # the groups, the clusters and the absorbed effects
    where: tuple[ModelTerm, ...]  # none or one
    from_formula: bool
    placebos: tuple[ModelTerm, ...] = ()

    @classmethod
    def of(cls, columns: Columns, variables: Sequence[ModelTerm]) -> "Wanted":
        """`variables` are the treatment, the outcome or both: those that the table holds."""
        formula, where = columns.terms(), columns.where
        grouping = (name for name in (columns.by, *columns.clusters) if name is not None)
        return cls(
            (*variables, *(ModelTerm.of(one) for one in [columns.weights] if one is not None)),
            (*formula.instrument, *formula.covariates),
            (*map(ModelTerm.factor, grouping), *formula.absorb),
            () if where is None else (ModelTerm(where, (parse_where(where),)),),
            columns.formula is not None,
            tuple(map(ModelTerm.of, columns.placebo)),
        )

    def named_categorical(self, file_format: FileFormat) -> list[str]:
        """Those of the terms' columns that the user calls categorical."""
        names = [name for term in (*self.regressors, *self.labels) for name in term.columns]
        chosen = []
        for name in file_format.categorical:
            same = [name] if name in names else [one for one in names if plain(one) == plain(name)]
            if not same:
                raise InputError(
                    f"categorical names {name!r}, which is not among the covariates or instruments."
                )
            chosen += same
        return chosen

    def read(self, source: Source, file_format: FileFormat) -> Table:
        """With any column that hides one of R's constants."""
        counted = (*self.regressors, *self.numbers, *self.where, *self.placebos)
        terms = (*counted, *self.labels)
        names = [name for term in terms for name in term.columns]
        figures = {name for term in counted for one in term.factors for name in _figures(one)}
        labels = [*self.named_categorical(file_format), *set(names) - figures]
        words = [word for term in terms for one in term.factors for word in one.leaves("word")]
        try:
            return read_table(source, names, file_format, labels, words)
        except NoColumnError as error:
            term = next(term for term in terms if error.name in term.columns)
            with naming_term(term):
                if (self.from_formula or term in self.where) and (
                    advice := name_advice(error.name)
                ):
                    raise InputError(f"There is no column {error.name!r}. {advice}") from None
                raise


def naming_term(term: ModelTerm) -> AbstractContextManager[None]:
    """Say which term an input error is about, unless it is a column by itself."""
    return naming(None if term.columns == (term.name,) else f"In {term.name!r}")


def _figures(factor: Expression) -> list[str]:
    """The columns of a factor that may be numbers."""
    if factor.kind not in CATEGORIES:
        return list(factor.columns)
    rest = factor.parts[1:] if factor.parts[0].kind == "column" else factor.parts
    return [name for one in rest for name in _figures(one)]
