"""Numbers, truth and missing values as people write them. Each rule takes a whole column."""

import contextlib
from collections.abc import Collection
from functools import cached_property
from string import ascii_lowercase, whitespace
from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute as pc

from ivbounds._table.arrow import by_chunks, matching
from ivbounds._types import Flags, Floats

NO_LABEL = {"", "na", "n/a", "n.a.", "nan", "null", ".", "#n/a", "#na", "<na>", "#null!", "\\n"}
MAYBE_ZERO = {"none", "nil", "-", "--", "–", "—"}
LETTERED = {f".{letter}" for letter in ascii_lowercase}  # Stata's extended missing values
NO_NUMBER = NO_LABEL | MAYBE_ZERO | LETTERED | {"missing", "?", "..", "-nan"}
_TRUTHS = ({"yes": 1, "y": 1, "no": 0, "n": 0}, {"true": 1, "t": 1, "false": 0, "f": 0})
TRUTH = _TRUTHS[0] | _TRUTHS[1]
_SPACES = " \u00a0\u202f\u2009"
_GROUPING = f"'’{_SPACES}"
CURRENCIES = "$€£¥₹"
_PROBE = 100


def _pattern(decimal: str, grouping: str) -> str:
    """A number with this decimal mark, and perhaps groups of thousands or of lakhs."""
    mark = f"[{grouping}{_GROUPING}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}})"
    return rf"^[+-]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?|inf|infinity)$"


class Spellings:
    """A column of text, read under each decimal mark. Null cells are missing."""

    def __init__(self, text: Any, missing: Collection[str] = NO_NUMBER) -> None:
        self.text, self.missing = text, missing
        self._readings: dict[str, tuple[Floats, Flags]] = {}

    def read(self, decimal: str) -> tuple[Floats, Flags]:
        """The values, and the cells that are neither numbers nor missing."""
        if decimal not in self._readings:
            self._readings[decimal] = self._read(decimal)
        return self._readings[decimal]

    def fits(self, decimal: str) -> bool:
        """Whether each cell is a number or missing. The first few may settle that."""
        if len(self.text) > _PROBE and not Spellings(self.text[:_PROBE], self.missing).fits(
            decimal
        ):
            return False
        return not self.read(decimal)[1].any()

    def has(self, letters: str) -> Flags:
        """The cells that hold any of these characters."""
        return matching(self.text, f"[{letters}]")

    def among(self, words: Collection[str]) -> Flags:
        """The cells that are one of these words, which are in lower case."""
        return np.asarray(pc.is_in(self.tidy, pyarrow.array(sorted(words), self.tidy.type)))

    @cached_property
    def truth(self) -> Floats | None:
        """Ones and zeros, if the column is made of yes and no, or of true and false."""
        for some in (Spellings(self.text[:_PROBE]), self):
            words = set(pc.unique(some.tidy).to_pylist()) - {None, *self.missing}
            if not any(words <= one.keys() for one in _TRUTHS):
                return None
        ones = self.among([word for word in words if TRUTH[word]])
        return np.where(self.among(words), ones, np.nan) if words else None

    @cached_property
    def tidy(self) -> Any:
        trimmed = pc.utf8_trim(self.text, f"{whitespace}{_SPACES}\u200b\ufeff")
        return pc.replace_substring(pc.utf8_lower(trimmed), "−", "-")

    @cached_property
    def plain(self) -> Floats | None:
        """The values, if each cell is as a program writes it. This is `read` with less work."""
        usual = pyarrow.array([one for one in ("", "NA") if one.lower() in self.missing], "string")

        def cast(text: Any) -> Any:
            with contextlib.suppress(pyarrow.ArrowInvalid):
                return pc.cast(text, pyarrow.float64())
            return pc.cast(pc.if_else(pc.is_in(text, usual), None, text), pyarrow.float64())

        try:
            return by_chunks(cast, self.text)
        except pyarrow.ArrowInvalid:
            return None

    def _read(self, decimal: str) -> tuple[Floats, Flags]:
        if self.plain is not None and (decimal == "." or not self.has(".").any()):
            return self.plain, np.zeros(len(self.text), dtype=bool)
        grouping = ".,".replace(decimal, "")
        bare = pc.replace_substring(self.tidy, "∞", "inf")
        for unit in (rf"^([+-]?)[{CURRENCIES}][{_SPACES}]?", rf"(\d)[{_SPACES}]?[%{CURRENCIES}]$"):
            bare = pc.replace_substring_regex(bare, unit, r"\1")
        is_number = pc.fill_null(pc.match_substring_regex(bare, _pattern(decimal, grouping)), False)
        digits = pc.replace_substring_regex(bare, f"[{grouping}{_GROUPING}]", "")
        digits = pc.if_else(is_number, pc.replace_substring(digits, decimal, "."), None)
        absent = self.among(self.missing) | np.asarray(self.text.is_null())
        values = np.asarray(pc.cast(digits, pyarrow.float64()))
        return np.where(absent, np.nan, values), ~np.asarray(is_number) & ~absent
