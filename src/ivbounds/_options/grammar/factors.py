"""One factor of a formula's term: an expression, or a call that makes levels or powers."""

from dataclasses import replace

from ivbounds._errors import InputError
from ivbounds._options.expression import Expression, MisreadError, column, number, operation
from ivbounds._options.grammar.functions import FACTORS
from ivbounds._options.grammar.meaning import TRUTH, Meaning, function_name, reading, with_a_column
from ivbounds._options.grammar.syntax import parse_syntax

MAX_POWER = 10
_TRUTH = TRUTH | {"T": "1", "F": "0"}
_USAGE = {
    "C": "write C(g), factor(g), C(g, ref=LEVEL) or C(g, Treatment(LEVEL))",
    "i": "write i(g) or i(g, x), either with one level as ref=LEVEL",
    "relevel": "write relevel(factor(g), LEVEL)",
    "poly": f"write poly(x, K) with K from 1 to {MAX_POWER}, and raw=TRUE or raw=FALSE if any",
}
_Named = dict[str, Expression]


def parse_factor(text: str) -> Expression:
    """Errors quote the factor."""
    with reading("the formula's term", text):
        return with_a_column(_factor(parse_syntax(text)))


def _factor(node: Expression) -> Expression:
    name = function_name(node.text)
    if node.kind != "call" or name not in FACTORS:
        return Meaning().value(node)
    given, named = _arguments(node)
    build = {"C": _categories, "i": _interacted, "relevel": _relevelled, "poly": _powers}[name]
    built = build(given, named) if given else None
    if built is None or named:
        raise InputError(_USAGE[name])
    return built


def _arguments(call: Expression) -> tuple[list[Expression], _Named]:
    named = {one.text: one.parts[0] for one in call.parts if one.kind == "="}
    given = [one for one in call.parts if one.kind != "="]
    if len(given) + len(named) < len(call.parts):
        raise InputError("it names an argument twice")
    return given, named


def _constant(node: Expression) -> str | None:
    built = Meaning().operand(node)
    return built.text if built.kind in ("number", "text") else None


def _with_reference(kind: str, level: Expression | None, *parts: Expression) -> Expression | None:
    if level is None:
        return Expression("i" if parts[1:] else "C", parts)
    if level.kind == "call" and level.text == "c":
        return None
    return None if (text := _constant(level)) is None else Expression(kind, parts, text)


def _categories(given: list[Expression], named: _Named) -> Expression | None:
    """A contrast only codes the levels, whereas ref= leaves one out, as it does in i()."""
    inner, *rest = given
    if not rest:
        return _with_reference("i", named.pop("ref", None), Meaning().value(inner))
    if len(rest) > 1 or rest[0].text not in ("Treatment", "contr.treatment"):
        return None
    levels, keywords = _arguments(rest[0])
    levels += [keywords.pop(key) for key in ("reference", "base") if key in keywords]
    if keywords or levels[1:]:
        return None
    return _with_reference("C", next(iter(levels), None), Meaning().value(inner))


def _relevelled(given: list[Expression], named: _Named) -> Expression | None:
    levels = [*given[1:], *([named.pop("ref")] if "ref" in named else [])]
    inner = _factor(given[0])
    if len(levels) != 1 or inner.kind not in ("C", "column"):
        return None
    return _with_reference("C", levels[0], *(inner.parts or [inner]))


def _interacted(given: list[Expression], named: _Named) -> Expression | None:
    """fixest's i(factor_var, var, ref), where a constant in second place is the reference too."""
    first, *rest = given
    rest = [named.pop("var"), *rest] if "var" in named else rest
    levels = [named.pop("ref")] if "ref" in named else []
    if len(rest) == 2 or (rest and rest[0].kind != "call" and _constant(rest[0]) is not None):
        levels.append(rest.pop())
    if levels[1:] or rest[1:]:
        return None
    if levels and levels[0].kind == "name" and _TRUTH.get(levels[0].text) == "1":
        raise MisreadError("in fixest, ref=TRUE leaves out the first level. Name that level")
    parts = [_factor(first), *map(_second, rest)]
    if any(one.kind in ("i", "poly") for one in parts):
        return None
    levelled = parts[0].parts[0] if parts[0].kind == "C" else parts[0]
    return _with_reference("i", next(iter(levels), None), levelled, *parts[1:])


def _second(node: Expression) -> Expression:
    if node.kind == "name" and node.text.startswith("i."):
        return operation("C", column(node.text[2:]))
    built = _factor(node)
    return replace(built, text="") if built.kind == "C" else built


def _powers(given: list[Expression], named: _Named) -> Expression | None:
    """The text is the degree, and a second part fixes the centre."""
    degrees = [*given[1:], *([named.pop("degree")] if "degree" in named else [])]
    raw = named.pop("raw", number("0"))
    is_raw = _TRUTH.get(raw.text) if raw.kind == "name" else _constant(raw)
    degree = _constant(degrees[0]) if len(degrees) == 1 else None
    if is_raw not in ("0", "1") or degree not in [str(one) for one in range(1, MAX_POWER + 1)]:
        return None
    centre = (number("0"),) * (is_raw == "1")
    return Expression("poly", (Meaning().value(given[0]), *centre), str(degree))
