"""An expression's tokens become a tree of what was written, by precedence climbing.

Each operator binds as it does in the language that it comes from: `%` as in Python, and `%%` as in
R. Besides the operators, the tree's kinds are those of a token, and:

    "call"      a function, named by the text      "="     a named argument
    "(", "["    what stands in such brackets       "sign"  a prefix, which is the text
    "chain"     comparisons in a row, whose operators the text lists
"""

from ivbounds._errors import InputError
from ivbounds._limits import OPERATION_DEPTH, OPERATIONS
from ivbounds._options.expression import COMPARISONS, TOO_DEEP, TOO_LARGE, Expression, MisreadError
from ivbounds._options.grammar.tokens import Token, paired_brackets, tokenise

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SPECIAL, _RANGE, _SIGN, _POWER = range(1, 11)
_LEVELS = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys((*COMPARISONS, "in", "not in"), _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "%", "//"), _PRODUCT),
    **dict.fromkeys(("%%", "%/%", "%in%"), _SPECIAL),
    ":": _RANGE,
    **dict.fromkeys(("^", "**"), _POWER),
}
# In R, Stata and pandas's query alike, & and | bind more loosely than a comparison.
_SAME = {"&": "and", "&&": "and", "|": "or", "||": "or", "~=": "!="}
_WORDS = ("and", "or", "not", "in")
_ADVICE = {
    "=": "write == to compare",
    "$": "name the column without its table",
    "@": "write the value in place of a variable of Python's",
    "#": "write a:b for Stata's a#b",
    "[": "name the column without its table, and without an index",
    "is": "write is.na(x) or !is.na(x) to test for a missing value",
    "if": "leave out Stata's if, or write ifelse(test, a, b)",
}
_END = Token("end", "", 0, 0)


def parse_syntax(text: str) -> Expression:
    """Errors are clauses, for the caller to make a sentence of."""
    tokens = tokenise(text)
    paired_brackets(tokens)
    parser = _Parser(tokens)
    tree = parser.expression(_OR, 0)
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.at = [*tokens, _END, _END], 0

    def expression(self, least: int, depth: int) -> Expression:
        """As far as its operators are of level `least` or more."""
        if depth > OPERATION_DEPTH:
            raise InputError(TOO_DEEP)
        left = self._operand(depth + 1)
        while (level := self._level()) >= least:
            operators, parts = list[str](), [left]
            while self._level() == level and (level <= _COMPARISON or not operators):
                operators.append(self._operator())
                self.at += len(operators[-1].split())
                parts.append(self.expression(_SIGN if level == _POWER else level + 1, depth + 1))
            if level == _COMPARISON:
                left = Expression("chain", tuple(parts), ",".join(operators))
            else:
                left = Expression(operators[0], tuple(parts))
        return left

    def expect(self, mark: str) -> None:
        token = self.tokens[self.at]
        if not (token.mark == mark if mark else token is _END):
            raise self._unexpected()
        self.at += 1

    def _operator(self) -> str:
        token, after = self.tokens[self.at : self.at + 2]
        if token.kind != "name" or token.text not in _WORDS:
            return _SAME.get(token.mark, token.mark)
        negated = (token.text, after.kind, after.text) == ("not", "name", "in")
        return "not in" if negated else token.text

    def _level(self) -> int:
        return _LEVELS.get(self._operator(), 0)

    def _operand(self, depth: int) -> Expression:
        token, sign = self.tokens[self.at], self._operator()
        if token is _END or sign not in ("", "(", "[", "-", "+", "!", "not", "~"):
            raise self._unexpected()
        self.at += 1
        if sign in ("(", "["):
            found = Expression(sign, self._listed(sign, depth))
        elif sign:
            inner = self.expression(_NOT if sign in ("!", "not") else _SIGN, depth)
            if sign == "~" and self._level() >= _COMPARISON:
                raise MisreadError(
                    "~ starts a subset in fixest, but in pandas and Stata it negates the next "
                    "value alone. Leave it out to keep the rows that meet the condition, or write "
                    "!(…) to keep the others"
                )
            return Expression("sign", (inner,), sign)
        elif token.kind == "name" and self.tokens[self.at].mark == "(":
            self.at += 1
            found = Expression("call", self._listed("(", depth), token.text)
        else:
            found = Expression(token.kind, text=token.text)
        while self._is_method():
            name, self.at = self.tokens[self.at].text, self.at + 2
            found = Expression("call", (found, *self._listed("(", depth)), name)
        return found

    def _is_method(self) -> bool:
        name, after = self.tokens[self.at : self.at + 2]
        return name.kind == "name" and name.text.startswith(".") and after.mark == "("

    def _listed(self, opening: str, depth: int) -> tuple[Expression, ...]:
        closing, items = ")" if opening == "(" else "]", []
        called = self.tokens[self.at - 2].kind == "name"
        called = called and self.tokens[self.at - 2].text not in _WORDS
        while self.tokens[self.at].mark != closing:
            name, after = self.tokens[self.at : self.at + 2]
            named = called and name.kind == "name" and after.mark == "="
            self.at += 2 * named
            item = self.expression(_OR, depth)
            items.append(Expression("=", (item,), name.text) if named else item)
            if len(items) > OPERATIONS:
                raise InputError(TOO_LARGE)
            if self.tokens[self.at].mark != closing:
                self.expect(",")
        self.at += 1
        return tuple(items)

    def _unexpected(self) -> InputError:
        token, first = self.tokens[self.at], self.tokens[0]
        if token is _END:
            return InputError("it is not a whole expression, since a value is absent at its end")
        usual = "check the operators, and put backticks around a name with spaces"
        advice = _ADVICE.get("if" if first.text == "if" else token.text, usual)
        return InputError(f"it is not a whole expression at {token.text[:40]!r}: {advice}")
