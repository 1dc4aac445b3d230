"""What was written becomes the operations that are evaluated.

Where R and Stata read one spelling in two ways, the node is "doubtful": its parts are R's reading,
which is used, and Stata's. Its text is the warning for data on which the two differ.
"""

import contextlib
import re
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise

from ivbounds._errors import InputError
from ivbounds._options.expression import (
    COMPARISONS,
    CONSTANTS,
    Expression,
    MisreadError,
    column,
    number,
    operation,
)
from ivbounds._options.grammar.comparisons import (
    DATE_FUNCTIONS,
    among,
    as_word,
    between,
    check_quoted,
    compared,
    date,
)
from ivbounds._options.grammar.functions import ADVICE, ARGUMENTS, FACTORS, METHODS, OTHER_NAMES

TRUTH = {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}
_SAME = {"^": "**", "%%": "%", "%/%": "//"}
_IN_STATA = ("+", "-", "*", "/", "^", "chain")
_NEGATION = (
    "A ! is read as in R, where !a == b is !(a == b). Stata negates a alone, which gives other "
    "values here. Add brackets to say which you mean."
)
_POWERS = (
    "a^b^c is read as in R, as a^(b^c). Stata takes (a^b)^c, which gives other values here. Add "
    "brackets to say which you mean."
)
_CHAIN = (
    "Comparisons in a row are read as in pandas, where a < b == c is a < b and b == c. Stata takes "
    "(a < b) == c, which gives other values here. Add brackets, or write &."
)


@contextlib.contextmanager
def reading(what: str, text: str) -> Iterator[None]:
    """Make a sentence of the clause with which the grammar refuses `text`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"Cannot read {what} {text[:200]!r}: {error}.") from None


def with_a_column(expression: Expression) -> Expression:
    """Refuse one that is the same in every row."""
    if not (expression.columns or expression.leaves("word")):
        raise InputError("it names no column")
    return expression


def function_name(written: str) -> str:
    """The one name of a function that has several."""
    name = re.sub(r"^(np|numpy|pd|pandas)\.", "", written)
    return OTHER_NAMES.get(name, name)


class Meaning:
    """Builds each node of one syntax tree once, though two readings may share it."""

    def __init__(self) -> None:
        self._built: dict[int, tuple[Expression, Expression]] = {}

    def value(self, node: Expression) -> Expression:
        """A number or a condition."""
        built = self.operand(node)
        if built.kind in ("text", "date", ".", "as.Date"):
            what = f"the text {built.text!r}" if built.kind == "text" else "a date or a dot"
            raise InputError(f"{what} can only be compared with a column")
        return built

    def operand(self, node: Expression) -> Expression:
        """The same, or any constant."""
        if id(node) in self._built:
            return self._built[id(node)][1]
        match node.kind, node.parts:
            case "name" | "quoted" | "number" | "text", _:
                built = _leaf(node)
            case "(", (inner,):
                built = self.operand(inner)
            case "call", _:
                built = self._call(node)
            case "sign", (inner,):
                built = self._signed(node.text, self.value(inner), inner)
            case "chain", _:
                built = self._chain(node)
            case "%in%", (left, right):
                built = self._r_among(left, right)
            case "and" | "or", parts:
                built = operation(node.kind, *[as_word(self.value(one), one) for one in parts])
            case "(" | "[" | ":", _:
                raise InputError("a list or a range can only follow `in` or %in%")
            case "^", (base, Expression("^", (middle, top))):
                low = operation("**", self.value(base), self.value(middle))
                own = operation("**", self.value(base), self.value(node.parts[1]))
                built = Expression(
                    "doubtful", (own, operation("**", low, self.value(top))), _POWERS
                )
            case kind, (left, right):
                built = operation(_SAME.get(kind, kind), self.value(left), self.value(right))
            case _:
                raise InputError(f"{node.text}= has no meaning here. Write == to compare")
        self._built[id(node)] = node, built
        return built

    def _signed(self, sign: str, part: Expression, inner: Expression) -> Expression:
        if sign == "+":
            return part if part.kind == "number" else operation("positive", part)
        if sign == "-":
            is_constant = part.kind == "number" and part.text[0] != "-"
            return number(f"-{part.text}") if is_constant else operation("negative", part)
        own = operation("not", part)
        if sign != "!" or inner.kind not in _IN_STATA or "in" in inner.text:
            return own
        try:
            return Expression("doubtful", (own, self.value(_first_negated(inner))), _NEGATION)
        except InputError:  # so it is not Stata's
            return own

    def _chain(self, node: Expression) -> Expression:
        kinds, tests = node.text.split(","), []
        for kind, (left, right) in zip(kinds, pairwise(node.parts), strict=True):
            if kind in COMPARISONS:
                tests.append(self._compare(kind, left, right))
            else:
                test = among(self.operand(left), self._items(right, ranges=False))
                tests.append(test if kind == "in" else operation("not", test))
        if len(tests) == 1:
            return tests[0]
        own = operation("and", *tests)
        if {kind[0] for kind in kinds} in ({"<"}, {">"}) or "in" in node.text:
            return own
        with contextlib.suppress(InputError):  # with a text in it, it is not Stata's
            rest = zip(kinds[1:], map(self.value, node.parts[2:]), strict=True)
            rival = reduce(lambda done, step: operation(step[0], done, step[1]), rest, tests[0])
            return Expression("doubtful", (own, rival), _CHAIN)
        return own

    def _compare(self, kind: str, left: Expression, right: Expression) -> Expression:
        check_quoted(left)
        check_quoted(right)
        one, other = self.operand(left), self.operand(right)
        if one.kind not in CONSTANTS and (kind in ("==", "!=") or right.text == "NA"):
            other = as_word(other, right)
        if other.kind not in (*CONSTANTS, "word") and kind in ("==", "!="):
            one, other = (other, word) if (word := as_word(one, left)) is not one else (one, other)
        return compared(kind, one, other)

    def _r_among(self, left: Expression, right: Expression) -> Expression:
        if not (value := self.operand(left)).columns:
            raise MisreadError(
                "%in% binds more tightly than + and *, so no column stands on its left. Put the "
                "whole left side in brackets, as in (a + 1) %in% c(2, 3)"
            )
        return among(value, self._items(right, ranges=True))

    def _items(self, node: Expression, ranges: bool) -> list[Expression]:
        """A slice of Python's would leave out its end, so a range is taken only in R's lists."""
        is_list = node.kind in ("(", "[") or (node.kind, node.text) == ("call", "c")
        if node.kind == "call" and node.text in DATE_FUNCTIONS and len(node.parts) == 1:
            each = node.parts[0].parts if node.parts[0].text == "c" else ()
            if each:
                return [self.operand(Expression("call", (one,), node.text)) for one in each]
        if is_list:
            ranges = node.kind == "call" or (ranges and node.kind == "(")
            return [item for one in node.parts for item in self._items(one, ranges)]
        if node.kind == ":":
            if not ranges:
                raise InputError("write a range as R does, as in year %in% 2001:2003")
            return [operation(":", *map(self.operand, node.parts))]
        check_quoted(node)
        return [as_word(self.operand(node), node)]

    def _call(self, node: Expression) -> Expression:
        written, given = node.text, node.parts
        name, (owner, _, method) = function_name(written), written.rpartition(".")
        if name not in ARGUMENTS and "." in written and method in METHODS:
            name, given = METHODS[method], (Expression("quoted", text=owner),) * bool(owner) + given
        if name in FACTORS:
            raise InputError(f"{written}() must be a whole factor of a formula's term")
        if name not in ARGUMENTS:
            known = ", ".join(one for one in (*ARGUMENTS, *FACTORS) if not one.startswith("."))
            advice = f". {ADVICE[name]}" if name in ADVICE else f", only {known}"
            raise InputError(f"there is no function {written!r}{advice}")
        least, most = ARGUMENTS[name]
        if not least <= len(given) <= most or any(one.kind == "=" for one in given):
            more = " or more" * (most > least)
            raise InputError(f"{written}() takes {least}{more} unnamed argument(s)")
        return self._applied(name, given)

    def _applied(self, name: str, given: tuple[Expression, ...]) -> Expression:
        first = given[0]
        match name:
            case _ if name in DATE_FUNCTIONS:
                if first.kind == "text" or name in ("td", "tm", "tq"):
                    return date(name, first.text)
                if (dated := self.value(first)).kind != "column":
                    raise InputError(f"{name}() takes a column, or a date in quotes")
                return operation("as.Date", dated) if name == "as.Date" else dated
            case "as.numeric" if (first.kind, first.text, len(first.parts)) == _AS_TEXT:
                return operation("positive", self.value(first.parts[0]))
            case "inlist":
                items = list(map(self.operand, given[1:]))
                return among(self.operand(first), items, columns=True)
            case ".isin":
                return among(self.operand(first), self._items(given[1], ranges=False))
            case "between" | "inrange" | ".between":
                for end in given[1:]:
                    check_quoted(end)
                value, low, high = map(self.operand, given)
                if name == "inrange" and (low.columns or high.columns):
                    raise InputError("inrange() takes constant ends. Write x >= a & x <= b")
                test = between(value, low, high)
                return test if name == "between" else operation("known", test)
            case "missing" | "notna":
                tests = [operation("missing", self.value(one)) for one in given]
                test = operation("or", *tests) if tests[1:] else tests[0]
                return test if name == "missing" else operation("not", test)
            case "ifelse" | "where":
                test = self.value(first)
                test = operation("as in pandas", test) if name == "where" else test
                return operation("ifelse", test, *[as_word(self.value(x), x) for x in given[1:]])
        return operation(name, *[self.value(one) for one in given])


_AS_TEXT = ("call", "as.character", 1)


def _leaf(node: Expression) -> Expression:
    if node.kind == "name" and node.text in TRUTH:
        return number(TRUTH[node.text])
    if node.kind == "name" and node.text == ".":
        return Expression(".")
    if node.kind == "number":
        return number(node.text.removesuffix("L"))
    return node if node.kind == "text" else column(node.text)


def _first_negated(node: Expression) -> Expression:
    """Stata's reading of a ! before `node`."""
    if node.kind not in _IN_STATA:
        return Expression("sign", (node,), "not")
    return Expression(node.kind, (_first_negated(node.parts[0]), *node.parts[1:]), node.text)
