"""Sentences that are stored with a result, each with a code that says what it is about."""

import re

# The codes that logic tests. Files hold codes, so none may be renamed.
BINARY_OUTCOME = "binary_outcome"
COLLINEAR_CONTROLS = "collinear_controls"
R_INTEGER_NA = "r_integer_na"
UNCODED = ""  # of an older file's note that no logic needs

# How those notes began in the releases that stored no codes. Later rewording must not touch this.
_RELEASED_WORDING = {
    BINARY_OUTCOME: "The outcome is binary: the curve is its mean",
    COLLINEAR_CONTROLS: "Dropped as collinear with the other covariates",
    R_INTEGER_NA: "Column .* has -2147483648, which is R's integer NA and counts as missing",
}


class Note(str):
    """A sentence for the reader. Logic tests its `code`, never its wording."""

    code: str

    def __new__(cls, code: str, text: str) -> "Note":
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Note, (self.code, str(self))


Notes = tuple[Note, ...]


def migrated_note(text: str) -> Note:
    """A note from a file that gives it no code. Its released wording may tell the code."""
    codes = (code for code, wording in _RELEASED_WORDING.items() if re.match(wording, text))
    return Note(next(codes, UNCODED), text)
