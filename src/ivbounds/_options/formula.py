"""A specification in fixest's form: outcome ~ controls | effects | treatment ~ instruments.

formulaic splits the text into factors and does the algebra of terms. It would hand each factor to
Python's `eval`, so the factors are read by `expression` instead.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ivbounds._errors import InputError
from ivbounds._options.expression import MAX_LENGTH, Expression, column, parse_expression
from ivbounds._records import MALFORMED

FORM = "outcome ~ controls | effects | treatment ~ instruments"
MAX_TERMS = 1000
MAX_PRODUCTS = 100_000  # that formulaic may have to write out
SECOND_TREATMENT = (
    "The model has one treatment, whose whole curve is bounded: the basis gives it powers, and "
    "by lets it differ between groups."
)


@dataclass(frozen=True)
class ModelTerm:
    """A product of factors, under the name that results give it."""

    name: str
    factors: tuple[Expression, ...]

    @classmethod
    def of(cls, name: str) -> "ModelTerm":
        """A column by itself."""
        return cls(name, (column(name),))

    @classmethod
    def factor(cls, name: str) -> "ModelTerm":
        """A column of labels."""
        return cls(name, (Expression("C", (column(name),)),))

    @property
    def is_interaction(self) -> bool:
        return len(self.factors) > 1 or any(
            one.kind == "C" and one.parts[1:] for one in self.factors
        )

    @property
    def columns(self) -> tuple[str, ...]:
        return Expression("*", self.factors).columns


@dataclass(frozen=True)
class Formula:
    """The terms in each of the roles that a formula fills."""

    outcome: ModelTerm
    treatment: ModelTerm
    instrument: tuple[ModelTerm, ...]
    covariates: tuple[ModelTerm, ...] = ()
    absorb: tuple[ModelTerm, ...] = ()

    def roles(self) -> dict[str, Any]:
        """Their names, as `Columns` has them."""
        return {
            role: terms.name if isinstance(terms, ModelTerm) else tuple(one.name for one in terms)
            for role, terms in vars(self).items()
        }


@dataclass(frozen=True)
class _Piece:
    """A token: a factor, or else an operator, a bracket or a number."""

    text: str
    factor: Expression | None = None


@lru_cache(16)
def parse_formula(text: str) -> Formula:
    """Errors quote the term, or else the part of the formula."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than {MAX_LENGTH:,} characters.")
    parts: list[list[_Piece]] = [[]]
    shape = ""
    for piece in _pieces(text):
        if piece.factor is None and piece.text in "~|":
            shape += piece.text
            parts.append([])
        else:
            parts[-1].append(piece)
    if shape not in ("~|~", "~||~"):
        raise InputError(
            f"The formula must have the form '{FORM}', as in 'y ~ w | x ~ z'. Write 1 if there are "
            "no controls. The effects may be left out."
        )
    absorb = _terms([_combining(one) for one in parts[2]])[0] if len(parts) == 5 else ()
    covariates, constant = _terms(parts[1])
    instruments, first_constant = _terms(parts[-1])
    if not (absorb or (constant and first_constant)):
        raise InputError("The model always has a constant. Remove the formula's 0 or -1.")
    if not instruments:
        raise InputError("The formula names no instrument after its last ~.")
    return Formula(
        outcome=_single(parts[0], "outcome", "Bound each by itself."),
        treatment=_single(parts[-2], "treatment", SECOND_TREATMENT),
        instrument=instruments,
        covariates=covariates,
        absorb=tuple(map(_effect, absorb)),
    )


def _pieces(text: str) -> Iterator[_Piece]:
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos.tokenize import tokenize

    try:
        tokens = [(one.token, getattr(one.kind, "name", "")) for one in tokenize(text)]
    except FormulaicError as error:
        raise _unreadable(text, error) from None
    for token, kind in tokens:
        if kind == "OPERATOR":
            yield from map(_Piece, re.findall(r"\*\*|in|\S", token))
        elif token == "." or (kind == "VALUE" and not token.isdecimal()):
            raise InputError(f"The formula's term {token} is not a column. Name each column.")
        elif kind == "NAME":
            yield _Piece(token, column(token))
        else:
            yield _factor(" ".join(token.split()), token) if kind == "PYTHON" else _Piece(token)


def _factor(name: str, text: str) -> _Piece:
    if slopes := re.fullmatch(r"([\w.]+)\[+([\w.]+)\]+", text):
        raise InputError(
            f"The term {text!r} asks for varying slopes, which cannot be absorbed. Put "
            f"C({slopes[1]}):{slopes[2]} among the controls."
        )
    return _Piece(name, parse_expression(text, "the formula's term", factor=True))


def _combining(piece: _Piece) -> _Piece:
    """Among the effects, a^b has a level for each pair."""
    return _Piece(":") if piece == _Piece("^") else piece


def _powers(pieces: Sequence[_Piece]) -> list[_Piece]:
    """x^2 is the square, as in fixest. To formulaic it would be x."""
    done: list[_Piece] = []
    for piece in pieces:
        raised = len(done) > 1 and done[-1] in (_Piece("^"), _Piece("**")) and done[-2].factor
        if raised and piece.factor is None and piece.text.isdecimal():
            name = f"{done[-2].text}{done[-1].text}{piece.text}"
            if raised.kind in ("C", "poly"):
                raise InputError(f"The formula's term {name!r} has no meaning. Drop the power.")
            done[-2:] = [
                _Piece(name, Expression("**", (raised, Expression("number", text=piece.text))))
            ]
        else:
            done.append(piece)
    return done


def _terms(written: Sequence[_Piece]) -> tuple[tuple[ModelTerm, ...], bool]:
    """The terms of one part, and whether it keeps the constant."""
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    pieces, shown = _powers(written), " ".join(one.text for one in written)
    _check_size(pieces, shown)
    first = {one.factor: at for at, one in reversed(list(enumerate(pieces))) if one.factor}
    text = " ".join(f"f{first[one.factor]}" if one.factor else one.text for one in pieces)
    try:
        parsed: Any = DefaultFormulaParser().get_terms(text.replace(" in ", " %in% "))
    except (FormulaicError, StopIteration, *MALFORMED) as error:
        raise _unreadable(shown, error) from None
    if len(parsed.root) > MAX_TERMS:
        raise InputError(f"{shown[:200]!r} in the formula makes too many terms.")
    products = [[one.expr for one in term.factors] for term in parsed.root]
    if any(key[0] != "f" for keys in products if keys != ["1"] for key in keys):
        raise InputError(f"Cannot read {shown[:200]!r} in the formula: put arithmetic inside I().")
    factors = [[pieces[int(key[1:])] for key in keys] for keys in products if keys != ["1"]]
    terms = (
        ModelTerm(
            ":".join(one.text for one in some), tuple(one.factor for one in some if one.factor)
        )
        for some in factors
    )
    return tuple(terms), ["1"] in products


def _check_size(pieces: Sequence[_Piece], shown: str) -> None:
    """Bound the products, each summand by itself, before formulaic writes them all out."""
    depth, count, size = 0, 0, 0.0
    for before, piece in zip([_Piece("+"), *pieces], pieces, strict=False):
        mark = "" if piece.factor else piece.text
        depth += (mark == "(") - (mark == ")")
        if mark == "+" and not depth:
            count, size = 0, 0.0
        count += piece.factor is not None
        if before.text in ("^", "**") and not before.factor:
            if not mark.isdecimal() or len(mark) > 1 or mark == "0":
                raise InputError(
                    f"Cannot read {shown[:200]!r} in the formula: put a power inside I()."
                )
            size = max(size, math.log(max(count, 2))) * int(mark)
        elif mark in ("*", ":", "/", "in"):
            size += math.log(2 if before.factor else max(count, 2))
        if size > math.log(MAX_PRODUCTS):
            raise InputError(f"{shown[:200]!r} in the formula makes too many terms.")


def _single(pieces: Sequence[_Piece], role: str, advice: str) -> ModelTerm:
    terms = _terms(pieces)[0]
    if len(terms) > 1:
        names = " and ".join(repr(one.name) for one in terms[:3])
        raise InputError(f"The formula has more than one {role}: {names}. {advice}")
    if not terms or any(piece.text == "-" for piece in pieces):
        raise InputError(f"The formula needs one {role} before a ~. Put arithmetic inside I().")
    if any(one.kind in ("C", "poly") for one in terms[0].factors):
        raise InputError(f"The term {terms[0].name!r} would make more than one {role}. {advice}")
    return terms[0]


def _effect(term: ModelTerm) -> ModelTerm:
    """Each of its factors is categorical."""
    if any(one.kind == "poly" or (one.kind == "C" and len(one.parts) > 1) for one in term.factors):
        raise InputError(f"The term {term.name!r} cannot be absorbed. Put it among the controls.")
    factors = (one if one.kind == "C" else Expression("C", (one,)) for one in term.factors)
    return ModelTerm(
        term.name.replace(":", "^") if len(term.factors) > 1 else term.name, (*factors,)
    )


def _unreadable(text: str, error: Exception) -> InputError:
    reason = re.sub(r"\bf\d+\b", "a term", str(error).partition("\n")[0]).rstrip(".")
    return InputError(f"Cannot read {text[:200]!r} in the formula: {reason or 'a term is absent'}.")
