"""The only module that uses formulaic, whose parser is not part of its stable interface.

formulaic would hand each factor to Python's `eval`, so it is given numbered names alone.
"""

import re
from typing import Any

from ivbounds._errors import InputError
from ivbounds._records import MALFORMED


def expand(text: str) -> list[list[str]]:
    """The factors of each term that the Wilkinson–Rogers notation makes. The constant is ["1"]."""
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    try:
        parsed: Any = DefaultFormulaParser().get_terms(text)
    except (FormulaicError, StopIteration, *MALFORMED) as error:
        reason = re.sub(r"\bf\d+\b", "a term", str(error).partition("\n")[0]).rstrip(".")
        raise InputError(reason or "a term is absent") from None
    return [[one.expr for one in term.factors] for term in parsed.root]
