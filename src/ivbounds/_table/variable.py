"""One column, read as numbers or as labels. Either reading is decided for the whole column."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
from pandas.api.types import (
    infer_dtype,
    is_complex_dtype,
    is_datetime64_any_dtype,
    is_numeric_dtype,
)

from ivbounds._errors import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._table.arrow import matching
from ivbounds._table.dates import Times, from_stamps, from_texts
from ivbounds._table.raw import Raw
from ivbounds._table.spelling import CURRENCIES, LETTERED, NO_LABEL, NO_NUMBER, TRUTH, Spellings
from ivbounds._types import Flags, Floats, Ints


class Variable:
    """The cells of one column of `raw`, and what they mean."""

    def __init__(self, name: str, raw: Raw, file_format: FileFormat) -> None:
        self.name, self.cells, self.rows, self.typed = name, raw.cells[name], raw.rows, raw.typed
        self.value_labels: Mapping[Any, str] = raw.value_labels.get(name, {})
        self.calendar = raw.calendars.get(name)
        self._logical, self._lettered = name in raw.logical, raw.lettered.get(name)
        self._format, self._dot_is_usual = file_format, raw.dot_is_usual
        self._named = {text.strip().lower() for text in file_format.missing}
        self._kept = {text.strip().lower() for text in file_format.not_missing}
        self._no_label = ({""} if raw.typed else NO_LABEL - self._kept) | self._named

    @property
    def holds_numbers(self) -> bool:
        """Whether the source's own type says so."""
        return is_numeric_dtype(self.cells.dtype) and not is_complex_dtype(self.cells.dtype)

    @property
    def is_single(self) -> bool:
        """Whether they are of single precision."""
        return str(self.cells.dtype).lower() in ("float32", "float[pyarrow]")

    @property
    def is_factor(self) -> bool:
        """Whether the source's own type says so."""
        return isinstance(self.cells.dtype, pd.CategoricalDtype)

    @property
    def is_logical(self) -> bool:
        """Whether it holds true and false, or yes and no, and not numbers."""
        if self.holds_numbers:
            return self._logical or self.cells.dtype.kind == "b"
        return self.spellings.truth is not None

    @cached_property
    def holds_dates(self) -> bool:
        """Whether the source's own type says so."""
        if self.calendar or self.cells.dtype.kind == "M":
            return True
        return self.cells.dtype == object and infer_dtype(self.cells) in ("date", "datetime")

    @property
    def lettered(self) -> Flags:
        """The rows with one of Stata's missing values .a to .z."""
        if self._lettered is not None:
            return self._lettered
        if self.holds_numbers or not self.looks_numeric:
            return np.zeros(len(self.rows), dtype=bool)
        return self.spellings.among(LETTERED)

    @property
    def is_labelled(self) -> bool:
        """Whether each value has a value label."""
        return bool(self.value_labels) and all(
            cell in self.value_labels
            for cell, absent in zip(self._distinct[1], self._absent, strict=True)
            if not absent
        )

    @cached_property
    def looks_numeric(self) -> bool:
        """Whether it reads as numbers, perhaps with a few stray words among them."""
        if self.holds_numbers:
            return True
        if self.decimal_marks:  # unless it has no number, but labels such as "None" and "?"
            own, written = self._split[0], self.spellings.read(max(self.decimal_marks))[0]
            return not (np.isnan(own).all() and np.isnan(written).all()) or all(self._absent)
        if self.spellings.truth is not None:  # "None" beside "Yes" and "No" is a third answer
            return not self.spellings.among(NO_NUMBER - self._no_label).any()
        distinct = Spellings(self.spellings.text.unique(), self.spellings.missing)
        values, stray = min(map(distinct.read, self._marks), key=lambda pair: pair[1].sum())
        own = self._split[0]
        return bool(np.isfinite(values).sum() + len(np.unique(own[own == own])) > stray.sum())

    def looks_like_codes(self) -> bool:
        """Whether a typed file calls its whole numbers text, or some in text start with 0."""
        text = self.spellings.text
        if not self.typed:
            return bool(matching(text, r"^0\d+$").any())
        whole = matching(text, r"^\d+$").any() and not matching(text, r"[-.,]\d").any()
        return bool(whole) and not self.is_factor

    def numbers(self, others: Iterable["Variable"] = ()) -> Floats:
        """NaN where missing. `others` of the file may settle what 1.234 means."""
        if self.holds_numbers:
            return self._unnamed(self.cells.to_numpy(float, na_value=np.nan))
        own, spellings = self._split[0], self.spellings
        if (
            spellings.plain is None
            and np.isnan(self._unnamed(own)).all()
            and (truth := spellings.truth) is not None
        ):
            return self._unnamed(truth)
        written = self._unnamed(spellings.read(self._decimal_mark(others))[0])
        if spellings.plain is None:
            written = self._in_one_unit(written)
        return np.where(np.isnan(own), written, self._unnamed(own)) if len(own) else written

    def labels(self) -> pd.Categorical:
        """Exactly as they are written, in their natural order: numbers by value, then words."""
        codes, cells = self._distinct
        present = np.flatnonzero(~self._absent)
        texts = [self._labels[at] for at in present.tolist()]
        if self.value_labels:  # two codes stay apart though they have one label
            counts = Counter(texts)
            texts = [
                f"{text} ({cell_text(cells[at])})" if counts[text] > 1 else text
                for at, text in zip(present, texts, strict=True)
            ]
        return categorical(codes, present, texts, len(cells))

    def times(self) -> Times | None:
        """None unless each value is a date or a time."""
        if self.calendar:
            return self.calendar.times(self.numbers())
        if is_datetime64_any_dtype(self.cells.array) and not self._named:
            return from_stamps(self.cells)
        codes, cells = self._distinct
        present = np.flatnonzero(~self._absent)
        texts = [self._labels[at] for at in present.tolist()]
        places = np.full(len(cells) + 1, -1)
        places[present] = np.arange(len(present))
        return None if (found := from_texts(texts)) is None else found.take(places[codes])

    def equals(self, value: str | Decimal) -> Flags:
        """The rows that have this text as their label or their code, or this number."""
        codes = self._distinct[0]
        if isinstance(value, str):
            pairs = zip(self._texts, self._labels, strict=True)
            hits = np.array([value in pair for pair in pairs], bool)
        else:
            hits = self._are([value])
        return np.append(hits, False)[codes]

    def spelled_missing(self, words: Collection[str]) -> Flags:
        """The rows that are missing because they spell it with one of these words."""
        return self.spellings.among(set(words) - {"", *self._named, *self._kept})

    def place(self, rows: Flags) -> str:
        """The first of these cells, for a message."""
        at = int(rows.argmax())
        return f"{cell_text(self.cells.iloc[at])[:40]!r} in row {self.rows[at]}"

    def at_precision(self, number: Decimal | float) -> float:
        """As the column would hold it."""
        with np.errstate(over="ignore"):
            return float(np.float32(float(number)) if self.is_single else number)

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self._split[1], (NO_NUMBER - self._kept) | self._named)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those under which every cell is a number."""
        return set() if self.holds_numbers else set(filter(self.spellings.fits, self._marks))

    @property
    def _marks(self) -> str:
        return self._format.decimal or ".,"

    @cached_property
    def _split(self) -> tuple[Floats, Any]:
        """The cells that are numbers already, unless all are text, and the others as text."""
        if infer_dtype(self.cells) == "string":
            text = pyarrow.array(self.cells, from_pandas=True)
            return np.zeros(0), text
        cells = self.cells.astype(object).where(self.cells.notna(), None)
        numbers = [one if _is_number(one) else np.nan for one in cells]
        texts = [None if one is None or _is_number(one) else str(one) for one in cells]
        return np.array(numbers, dtype=float), pyarrow.array(texts, pyarrow.large_string())

    @cached_property
    def _distinct(self) -> tuple[Ints, list[Any]]:
        """Each row's place among the distinct cells, or -1."""
        try:
            codes, cells = pd.factorize(self.cells)
        except (TypeError, pyarrow.ArrowException):
            raise InputError(f"Column {self.name!r} holds lists, not single values.") from None
        return codes, list(cells.array if self.holds_numbers else cells.tolist())

    @cached_property
    def _absent(self) -> Flags:
        """Of the distinct cells."""
        spelled = [
            one != one or text.lower() in self._no_label or label.lower() in self._named
            for one, text, label in zip(self._distinct[1], self._texts, self._labels, strict=True)
        ]
        return np.array(spelled, dtype=bool) | self._are(self._codes)

    @cached_property
    def _codes(self) -> list[Decimal]:
        """The numbers that the user calls missing, by themselves or by their labels."""
        named = [one for one in map(self._exact, self._named) if one is not None]
        labelled = (
            self._exact(str(code))
            for code, label in self.value_labels.items()
            if label.strip().lower() in self._named or self._exact(label) in named
        )
        return named + [one for one in labelled if one is not None]

    def _floats(self, numbers: Iterable[Decimal]) -> list[float]:
        """A fraction that was once in single precision keeps those digits as a double."""
        near = [(self.at_precision(one), float(one)) for one in numbers]
        return [own for own, _ in near] + [float(np.float32(x)) for _, x in near if x % 1 > 0]

    def _unnamed(self, values: Floats) -> Floats:
        if not self._codes or not (named := np.isin(values, self._floats(self._codes))).any():
            return values
        return np.where(named, np.nan, values)

    def _are(self, numbers: Collection[Decimal]) -> Flags:
        """Which distinct cells are among `numbers`. Text and integers are compared exactly."""
        cells, floats = self._distinct[1], self._floats(numbers)
        if not numbers:
            return np.zeros(len(cells), dtype=bool)
        return np.array(
            [
                float(one) in floats
                if isinstance(one, float | np.floating)
                else self._exact(str(one)) in numbers
                for one in cells
            ],
            dtype=bool,
        )

    def _exact(self, text: str) -> Decimal | None:
        commas = self._format.decimal == "," or not (self._format.decimal or self._dot_is_usual)
        try:
            number = Decimal(text.replace("−", "-").replace(",", "." if commas else ","))
        except InvalidOperation:
            return None
        return None if number.is_nan() or "_" in text else number

    @cached_property
    def _texts(self) -> list[str]:
        """The distinct cells as they are written."""
        return [cell_text(cell) for cell in self._distinct[1]]

    @cached_property
    def _labels(self) -> list[str]:
        """The same, but a cell that has a value label or counts a date is named by that."""
        if not (self.value_labels or self._dates):
            return self._texts
        return [
            self.value_labels.get(cell, "").strip() or self._dates.get(cell) or text
            for cell, text in zip(self._distinct[1], self._texts, strict=True)
        ]

    @cached_property
    def _dates(self) -> dict[Any, str]:
        """The date that each number counts, if each has one of its own. A year is its number."""
        if self.calendar is None or self.calendar.unit == "years":
            return {}
        cells = self._distinct[1]
        times = self.calendar.times(np.array(cells, dtype=float))
        texts = [] if np.isnat(times.clock).any() else times.texts()
        return dict(zip(cells, texts, strict=True)) if len({*texts}) == len(cells) else {}

    def _decimal_mark(self, others: Iterable["Variable"]) -> str:
        marks, spellings = self.decimal_marks, self.spellings
        if not marks:
            stray = min((spellings.read(mark)[1] for mark in self._marks), key=np.sum)
            raise InputError(
                f"Column {self.name!r} has {self.place(stray)}, which is not a number like the "
                "rest. Correct it, or name it with --missing if it stands for a missing value."
            )
        if len(marks) == 1:
            return min(marks)
        dot, comma = spellings.read(".")[0], spellings.read(",")[0]
        if not (unsure := (dot != comma) & ~np.isnan(dot)).any():
            return "."
        proved = {min(one.decimal_marks) for one in others if len(one.decimal_marks) == 1}
        if len(proved) == 1:
            return min(proved)
        if proved or not self._dot_is_usual or (unsure & spellings.has(",")).any():
            raise InputError(
                f"Column {self.name!r} has {self.place(unsure)}, where the mark may separate "
                "decimals or thousands. Settle it with --decimal . or --decimal ,"
            )
        return "."

    def _in_one_unit(self, values: Floats) -> Floats:
        """36% is 0.36, as in a spreadsheet. A column may not mix it with 36, nor $ with €."""
        sized = np.nan_to_num(values) != 0
        if not (sized & self.spellings.has(f"%{CURRENCIES}")).any():
            return values
        units = {unit: sized & self.spellings.has(unit) for unit in f"%{CURRENCIES}"}
        usual = max(units, key=lambda unit: units[unit].sum())
        marked = sized if units["%"].any() else np.any(list(units.values()), axis=0)
        if (other := marked & ~units[usual]).any():
            raise InputError(
                f"Column {self.name!r} has {self.place(units[usual])} but {self.place(other)}. "
                "Write all of it in one unit."
            )
        return values / 100 if usual == "%" else values


def categorical(codes: Ints, present: Ints, texts: list[str], distinct: int) -> pd.Categorical:
    """`texts` name the `present` ones of the distinct cells, to which `codes` point."""
    names = sorted(set(texts))
    values = Spellings(pyarrow.array(names, pyarrow.string())).read(".")[0]
    values = np.fmin(values, [TRUTH.get(name.lower(), np.nan) for name in names])
    ordered = pd.Index(names, dtype=object)[np.argsort(values, kind="stable")]
    recode = np.full(distinct + 1, -1)
    recode[present] = ordered.get_indexer(pd.Index(texts, dtype=object))
    return pd.Categorical.from_codes(recode[codes], ordered)


def cell_text(cell: object) -> str:
    """A whole number has no decimals, whatever type holds it."""
    if isinstance(cell, float | np.floating) and np.isfinite(cell) and cell % 1 == 0:
        return str(int(cell))
    return str(cell).strip()


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float | Decimal | np.integer | np.floating) and not isinstance(
        cell, bool
    )
