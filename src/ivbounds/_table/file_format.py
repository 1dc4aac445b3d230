"""The options that settle what a file leaves ambiguous."""

from dataclasses import dataclass

from ivbounds._errors import InputError


@dataclass(frozen=True)
class FileFormat:
    sheet: str | None = None  # of a workbook, or the name of a data frame in an R file
    encoding: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()  # further spellings of a missing value
    categorical: tuple[str, ...] = ()  # covariates and instruments whose numbers are codes

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        try:
            "a".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"Unknown encoding {self.encoding!r}. Try utf-8, cp1252 or latin-1."
            ) from None
