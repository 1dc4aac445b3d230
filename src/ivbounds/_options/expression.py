"""The arithmetic of `where` and of a formula's terms, as a tree.

Python's parser gives the tree's shape, and only the operations listed here may be in it. Nothing is
compiled or run, so an expression from a stored result is as safe as its numbers.
"""

import ast
import re
from dataclasses import dataclass

from ivbounds._errors import InputError

MAX_LENGTH = 100_000
MAX_DEPTH = 200

# Each function's number of arguments.
FUNCTIONS = dict.fromkeys(
    ("I", "log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "asinh", "sin", "cos"), 1
) | {"floor": 1, "ceil": 1, "missing": 1, "pmin": 2, "pmax": 2, "ifelse": 3}
FACTORS = ("C", "i", "poly")  # these make categories or several columns, so only whole factors
# fmt: off
_OTHER_NAMES = {
    "ln": "log", "arcsinh": "asinh", "ceiling": "ceil", "minimum": "pmin", "maximum": "pmax",
    "where": "ifelse", "is.na": "missing", "isna": "missing", "isnan": "missing",
    "factor": "C", "as.factor": "C",
}
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%",
    ast.FloorDiv: "//", ast.USub: "negative", ast.UAdd: "I", ast.Not: "not", ast.And: "and",
    ast.Or: "or", ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">",
    ast.GtE: ">=", ast.In: "in", ast.NotIn: "not in",
}
# As R, Stata and pandas's query write them. There, & and | bind more loosely than a comparison.
_SPELLED = {
    "&": "and", "&&": "and", "and": "and", "|": "or", "||": "or", "or": "or", "!": "not",
    "~": "not", "not": "not", "~=": "!=", "^": "**", "%in%": "in", "in": "in", "%%": "%",
    "%/%": "//",
}
# fmt: on
_TRUTH = {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}
_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')|`(?P<quoted>[^`]+)`
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<name>[^\W\d][\w.]*)(?P<after>\s*(?:\(|=(?!=)))?
    |%in%|%/?%|[!~<>=]=|&&?|\|\|?|\*\*|//|\S""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Expression:
    """An operation on its parts, or a leaf: a "column", a "number" or a "text"."""

    kind: str
    parts: "tuple[Expression, ...]" = ()
    text: str = ""  # of a leaf, as it was written

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of those in it, each once."""
        own = [self.text] if self.kind == "column" else []
        return tuple(dict.fromkeys(own + [name for one in self.parts for name in one.columns]))


def column(name: str) -> Expression:
    """A column by itself."""
    return Expression("column", text=name)


def parse_expression(text: str, what: str, factor: bool = False) -> Expression:
    """`what` names it in errors. With `factor`, the whole may be a call of one of FACTORS."""
    try:
        expression = _tree(text, factor)
        if not expression.columns:
            raise InputError("it names no column")
    except InputError as error:
        raise InputError(f"Cannot read {what} {text[:200]!r}: {error}.") from None
    return expression


def _tree(text: str, factor: bool) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH:,} characters")
    leaves: list[Expression] = []
    python = " ".join(_in_python(token, leaves) for token in _TOKEN.finditer(text))
    try:
        tree = ast.parse(python, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        single = "=" in re.findall("[=!<>]+", python)
        hint = "write == to compare" if single else "put backticks around a name with spaces"
        raise InputError(f"it is not a whole expression. Check its brackets, and {hint}") from None
    builder = _Builder(leaves)
    return (
        builder.call(tree, 0, FACTORS) if factor and isinstance(tree, ast.Call) else builder(tree)
    )


def _in_python(token: re.Match[str], leaves: list[Expression]) -> str:
    """Each leaf becomes a numbered name, so that a column may be called `yield` or `a.b`."""
    name, after = token["name"], token["after"] or ""
    if (word := name or token[0]) in _SPELLED:
        return f"{_SPELLED[word]} {after}"
    if name == "c" and "(" in after:
        return "_list ("
    if name in _TRUTH or token["number"]:
        leaves.append(Expression("number", text=_TRUTH.get(word, word)))
    elif name or token["quoted"]:
        leaves.append(column(name or token["quoted"]))
    elif token["text"]:
        leaves.append(Expression("text", text=word[1:-1]))
    elif word.strip("+-*/%<>=!()[],"):
        raise InputError(f"{word!r} has no meaning here")
    else:
        return word
    return f"_{len(leaves) - 1} {after}"


@dataclass(frozen=True)
class _Builder:
    leaves: list[Expression]

    def __call__(self, node: ast.expr, depth: int = 0) -> Expression:
        """A number or a condition."""
        if (built := self._build(node, depth + 1)).kind == "text":
            raise InputError(f"the text {built.text!r} can only be compared with a column")
        return built

    def call(self, node: ast.Call, depth: int, factors: tuple[str, ...] = ()) -> Expression:
        written = self._name(node.func)
        name = re.sub(r"^(np|numpy)\.", "", written)
        name = _OTHER_NAMES.get(name, name)
        if name in factors:
            named = {self._name(ast.Name(one.arg or "")): one.value for one in node.keywords}
            return self._factor(name, node.args, named, depth)
        if name in FACTORS:
            raise InputError(f"{written}() must be a whole factor of a formula's term")
        if name not in FUNCTIONS:
            known = ", ".join([*FUNCTIONS, *factors])
            raise InputError(f"there is no function {written!r}, only {known}")
        if len(node.args) != FUNCTIONS[name] or node.keywords:
            raise InputError(f"{written}() takes {FUNCTIONS[name]} unnamed argument(s)")
        return Expression(name, tuple(self(one, depth) for one in node.args))

    def _build(self, node: ast.expr, depth: int) -> Expression:
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep")
        match node:
            case ast.Name(name) if name[1:].isdecimal():
                return self.leaves[int(name[1:])]
            case ast.Call():
                return self.call(node, depth)
            case ast.UnaryOp(op, one):
                part, kind = self(one, depth), _OPERATORS[type(op)]
                if kind == "negative" and part.kind == "number" and part.text[0] != "-":
                    return Expression("number", text=f"-{part.text}")
                return Expression(kind, (part,))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return Expression(_OPERATORS[type(op)], (self(left, depth), self(right, depth)))
            case ast.BoolOp(op, values):
                return Expression(_OPERATORS[type(op)], tuple(self(one, depth) for one in values))
            case ast.Compare(left, ops, rights):
                pairs = zip([left, *rights], ops, rights, strict=False)
                kinds = ((one, _OPERATORS[type(op)], other) for one, op, other in pairs)
                return Expression("and", tuple(self._compare(*one, depth) for one in kinds))
        raise InputError("it may hold only columns, numbers, operators and known functions")

    def _compare(self, left: ast.expr, kind: str, right: ast.expr, depth: int) -> Expression:
        if kind in ("in", "not in"):
            match right:
                case ast.List(items) | ast.Tuple(items) | ast.Call(ast.Name("_list"), items, []):
                    pass
                case _:
                    items = [right]
            tests = tuple(self._compare(left, "==", one, depth) for one in items)
            if not tests or any(one.parts[1].kind not in ("number", "text") for one in tests):
                raise InputError("`in` needs a list of numbers or texts, such as [1, 2]")
            either = Expression("or", tests)
            return either if kind == "in" else Expression("not", (either,))
        one, other = self._build(left, depth + 1), self._build(right, depth + 1)
        if one.kind in ("number", "text"):  # the constant goes on the right
            one, other, kind = other, one, kind.translate(str.maketrans("<>", "><"))
        if one.kind == "text" or (other.kind == "text" and one.kind != "column"):
            raise InputError("a text can only be compared with a column")
        return Expression(kind, (one, other))

    def _factor(
        self, name: str, given: list[ast.expr], named: dict[str, ast.expr], depth: int
    ) -> Expression:
        """C(g), i(g), i(g, x), each perhaps with ref=, or poly(x, k). The constant is its text."""
        constant = named.pop("degree" if name == "poly" else "ref", None)
        if name == "poly":
            raw = self._build(named.pop("raw"), depth).text == "1" if "raw" in named else False
            given, constant = (given[:1], given[1]) if len(given) == 2 else (given, constant)
        leaf = Expression("text") if constant is None else self._build(constant, depth)
        fits = not named and 0 < len(given) <= 1 + (name == "i") and leaf.kind in ("number", "text")
        if not fits or (name == "poly" and leaf.text not in map(str, range(1, 11))):
            raise InputError("write C(g), i(g, x), either with ref=LEVEL, or poly(x, K) to K = 10")
        parts = tuple(self(one, depth) for one in given)
        if name == "poly":  # a second part fixes the centre
            return Expression(name, parts + (Expression("number", text="0"),) * raw, leaf.text)
        return Expression("C", parts, leaf.text)

    def _name(self, node: ast.expr) -> str:
        if not (isinstance(node, ast.Name) and node.id[1:].isdecimal()):
            raise InputError("it may call only known functions, by their names")
        return self.leaves[int(node.id[1:])].text


def parse_where(text: object) -> Expression:
    """The condition for a row to be used."""
    if not isinstance(text, str):
        raise InputError(f"where must be text, such as 'age >= 25', not a {type(text).__name__}.")
    return parse_expression(text, "where")
