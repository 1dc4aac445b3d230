"""The words, numbers, texts and operators of a formula or a subset."""

import re
import unicodedata
from dataclasses import dataclass

from ivbounds._errors import InputError
from ivbounds._limits import BRACKET_DEPTH, FORMULA_LENGTH

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')|(?P<quoted>`[^`]+`)
    |(?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?L?(?![\w.]))
    |(?P<name>[\w.]+)
    |(?P<mark>%in%|%/?%|[!~<>=]=|&&?|\|\|?|\*\*|//|\S)""",
    re.VERBOSE,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_JOINERS = "\u200c\u200d"  # which stand inside Persian and Indic words


@dataclass(frozen=True)
class Token:
    """Its kind is "text", "quoted" (in backticks), "number", "name" or "mark"."""

    kind: str
    text: str  # without its quotes
    start: int
    end: int

    @property
    def mark(self) -> str:
        """The operator or bracket that it is, if it is one."""
        return self.text if self.kind == "mark" else ""


def tokenise(text: str) -> list[Token]:
    """A name may be in any script, with its vowel signs and accents."""
    if len(text) > FORMULA_LENGTH:
        raise InputError(f"it is longer than {FORMULA_LENGTH:,} characters")
    signs = (one for one in set(text) if unicodedata.category(one)[0] == "M" or one in _JOINERS)
    as_letters = text.translate(dict.fromkeys(map(ord, signs), "a"))
    tokens = []
    for found in _TOKEN.finditer(as_letters):
        kind, (start, end) = str(found.lastgroup), found.span()
        quotes = int(kind in ("text", "quoted"))
        tokens.append(Token(kind, text[start + quotes : end - quotes], start, end))
    return tokens


def paired_brackets(tokens: list[Token]) -> dict[int, int]:
    """The place of each closing bracket, by that of the opening one."""
    pairs: dict[int, int] = {}
    opened: list[int] = []
    for at, token in enumerate(tokens):
        if token.mark in _CLOSING:
            opened.append(at)
            if len(opened) > BRACKET_DEPTH:
                raise InputError(f"it is nested more than {BRACKET_DEPTH} brackets deep")
        elif token.mark in _CLOSING.values():
            if not opened or _CLOSING[tokens[opened[-1]].mark] != token.mark:
                raise InputError(f"a {token.mark} closes no bracket of its kind")
            pairs[opened.pop()] = at
    if opened:
        raise InputError(f"a {tokens[opened[-1]].mark} is never closed")
    return pairs
