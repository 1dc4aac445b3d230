"""Dates and times, whether a file counts them, has a type for them, or spells them out."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ivbounds._types import Floats, Ints

Stamps = NDArray[np.datetime64]
_UNIT = "datetime64[us]"
_NO_TIME = np.datetime64("NaT", "us")
_MICROSECONDS = {"milliseconds": 1e3, "seconds": 1e6, "days": 86_400e6}
_MONTHS = {"months": 1, "quarters": 3, "half-years": 6, "years": 12}
_STATA_WEEKS = 52  # in every year, so that the last one is longer
_FIRST, _LAST = np.datetime64("0001-01-02", "us"), np.datetime64("9999-12-31T23:59:59", "us")
_WRITTEN = re.compile(
    r"(\d{4})(?:(?:[-/]|\.(?=\d+\.))(\d\d?)(?:[-/.](\d\d?))?|(\d\d)(\d\d))"
    r"(?:[ T](\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d*)?))?)?\s*(?:(Z|UTC)|([-+])(\d\d):?(\d\d)?)?)?"
)


@dataclass(frozen=True)
class Times:
    """A time in each row, with NaT where there is none."""

    clock: Stamps  # (N,) as a clock shows it in the column's own zone
    instant: Stamps | None = None  # (N,) in UTC, if the column has a zone

    def take(self, codes: Ints) -> "Times":
        """These rows, where −1 is none."""
        instant = None if self.instant is None else np.append(self.instant, _NO_TIME)[codes]
        return Times(np.append(self.clock, _NO_TIME)[codes], instant)

    def texts(self) -> list[str]:
        """In ISO 8601. Midnight is left out if all are midnight, and then so is the zone."""
        days = self.clock.astype("datetime64[D]")
        if (days == self.clock).all():
            return np.datetime_as_string(days).tolist()
        if self.instant is None:
            return [str(one) for one in self.clock.tolist()]
        pairs = zip(self.clock.tolist(), (self.clock - self.instant).tolist(), strict=True)
        return [str(clock.replace(tzinfo=datetime.timezone(ahead))) for clock, ahead in pairs]


@dataclass(frozen=True)
class Calendar:
    """How a column's numbers count time. A month or a longer period stands for its first day."""

    unit: str
    origin: str
    zone: str | None = None  # "" if the numbers count in UTC, and the file names no known zone

    def __str__(self) -> str:
        return f"{self.unit} since {self.origin}"

    def times(self, numbers: Floats) -> Times:
        """A count that is beyond the years 1 to 9999 is no time."""
        known = np.abs(numbers) < 1e18 / _MICROSECONDS.get(self.unit, 4e13)
        counted = self._counted(np.where(known, numbers, 0))
        counted = np.where(known & (counted >= _FIRST) & (counted <= _LAST), counted, _NO_TIME)
        if self.zone is None:
            return Times(counted)
        return from_stamps(pd.DatetimeIndex(counted, tz="UTC").tz_convert(self.zone or "UTC"))

    def _counted(self, counts: Floats) -> Stamps:
        if self.unit in _MICROSECONDS:
            ticks = (np.floor(counts) if self.unit == "days" else counts) * _MICROSECONDS[self.unit]
            return np.datetime64(self.origin, "us") + np.rint(ticks).astype("timedelta64[us]")
        whole, start = np.floor(counts).astype(np.int64), np.datetime64(self.origin, "M")
        if self.unit == "weeks":
            years, weeks = np.divmod(whole, _STATA_WEEKS)
            return (start + 12 * years).astype(_UNIT) + weeks.astype("timedelta64[W]")
        return (start + _MONTHS[self.unit] * whole).astype(_UNIT)


def known_zone(name: str) -> str:
    """The name, or "" if it is none of the time zone database's."""
    from zoneinfo import available_timezones

    return name if name == "UTC" or name in available_timezones() else ""


def from_stamps(stamps: Any) -> Times:
    """Of a pandas column whose type is a time."""
    index = pd.DatetimeIndex(stamps)
    clock = index.tz_localize(None).to_numpy(_UNIT)
    return Times(clock, None if index.tz is None else index.tz_convert(None).to_numpy(_UNIT))


def from_texts(texts: Sequence[str]) -> Times | None:
    """None unless each is a date with the year first. The zone counts only if each has one."""
    clocks, offsets = [], []
    for text in texts:
        if (found := _WRITTEN.fullmatch(text.strip())) is None:
            return None
        year, month, day, mm, dd, hour, minute, second, utc, sign, hours, minutes = found.groups()
        try:
            parts = year, month or mm, day or dd or 1, hour or 0, minute or 0
            start = datetime.datetime(*map(int, parts))  # type: ignore[arg-type]
            clocks.append(start + datetime.timedelta(seconds=float(second or 0)))
        except (ValueError, OverflowError):
            return None
        if utc or sign:
            offsets.append(int(f"{sign or ''}{60 * int(hours or 0) + int(minutes or 0)}"))
    clock = np.array(clocks, dtype=_UNIT)
    if not offsets or len(offsets) < len(clocks):
        return Times(clock)
    return Times(clock, clock - np.array(offsets, dtype="timedelta64[m]"))
