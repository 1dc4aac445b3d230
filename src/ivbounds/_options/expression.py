"""The arithmetic of `where` and of a formula's terms, as a tree.

`grammar` builds it from text, and `_sample/evaluate.py` looks its operations up in a table. Nothing
is compiled or run, so an expression from a stored result is as safe as its numbers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ivbounds._errors import InputError
from ivbounds._limits import OPERATION_DEPTH, OPERATIONS

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
CONSTANTS = ("number", "text", "date", "NA", ".")  # the kinds of leaf that are no column
CATEGORIES = ("C", "i")  # the kinds of factor that have levels. Their text is the reference level
TOO_DEEP = f"it is nested more than {OPERATION_DEPTH} operations deep"
TOO_LARGE = f"it takes more than {OPERATIONS:,} operations"


class MisreadError(InputError):
    """The refusal of a spelling that stored results of the first grammar may hold."""


@dataclass(frozen=True)
class Expression:
    """An operation on its parts, or a leaf. One that is past the limits cannot be made.

    A leaf is a "column", one of CONSTANTS, or a "word": R's T, F or NA, unless the table turns out
    to have a column of that name.
    """

    kind: str
    parts: "tuple[Expression, ...]" = ()
    text: str = ""  # of a leaf, as it was written
    operations: int = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        operations = bool(self.parts) + sum(one.operations for one in self.parts)
        depth = max((1 + one.depth for one in self.parts), default=0)
        if depth > OPERATION_DEPTH or operations > OPERATIONS:
            raise InputError(TOO_DEEP if depth > OPERATION_DEPTH else TOO_LARGE)
        object.__setattr__(self, "operations", operations)
        object.__setattr__(self, "depth", depth)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of those in it, each once."""
        return self.leaves("column")

    def leaves(self, kind: str) -> tuple[str, ...]:
        """The texts of those of one kind, each once."""
        return tuple(dict.fromkeys(one.text for one in self.walk() if one.kind == kind))

    def walk(self) -> "Iterator[Expression]":
        """Itself and all that is in it, from left to right."""
        waiting = [self]
        while waiting:
            yield (one := waiting.pop())
            waiting += reversed(one.parts)

    def rewritten(self, change: "Callable[[Expression], Expression]") -> "Expression":
        """With `change` applied to each node, from the leaves up."""
        parts = [one.rewritten(change) for one in self.parts]
        return change(Expression(self.kind, tuple(parts), self.text))


def column(name: str) -> Expression:
    """A column by itself."""
    return Expression("column", text=name)


def number(text: str) -> Expression:
    """A number, with the digits that were written."""
    return Expression("number", text=text)


def operation(kind: str, *parts: Expression) -> Expression:
    """An operator or a function, applied."""
    return Expression(kind, parts)
