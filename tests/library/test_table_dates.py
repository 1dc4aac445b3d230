"""Dates are dates in every format, and a time with a zone is compared in that zone."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pyreadstat
import pytest
from tables import FILES, assert_keeps, clean, labels, read, stata

from ivbounds import InputError

CLEAN, R_DATES = clean()[[*"zxy"]], FILES / "dates.rds"
STEP = np.arange(1, 121) % 6  # days from 29 January 2020
KNOWN = np.arange(120) > 0
DAY = pd.Series(pd.Timestamp("2020-01-29") + pd.to_timedelta(STEP, "D")).where(KNOWN)
BERLIN = DAY.dt.tz_localize("Europe/Berlin")
DAYS_FROM_1960 = (DAY - pd.Timestamp("1960-01-01")).dt.days


def counted(path, numbers, form, writer=pyreadstat.write_dta):
    writer(CLEAN.assign(day=numbers * 1.0), str(path), variable_format={"day": form})
    return path


def written(path, method, day):
    getattr(CLEAN.assign(day=day), method)(path)
    return path


SOURCES = {
    "frame": lambda _: CLEAN.assign(day=DAY),
    "frame of dates": lambda _: CLEAN.assign(day=DAY.dt.date),
    "frame with a zone": lambda _: CLEAN.assign(day=BERLIN),
    "frame on Arrow": lambda _: pyarrow.table(CLEAN.assign(day=BERLIN)).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "frame of Arrow dates": lambda _: pyarrow.table(CLEAN.assign(day=DAY.dt.date)).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "polars": lambda _: pl.from_pandas(CLEAN.assign(day=BERLIN)),
    "text": lambda path: written(path, "to_csv", DAY),
    "text with offsets": lambda path: written(path, "to_csv", BERLIN),
    "eight digits": lambda _: CLEAN.assign(day=DAY.dt.strftime("%Y%m%d").astype(float)),
    "sheet": lambda path: written(path.with_suffix(".xlsx"), "to_excel", DAY),
    "parquet with a zone": lambda path: written(path, "to_parquet", BERLIN),
    "stata": lambda path: stata(CLEAN.assign(day=DAY), path, convert_dates={"day": "td"}),
    "stata's own display": lambda path: counted(path, DAYS_FROM_1960, "%tdnn/dd/YY"),
    "stata's clock": lambda path: counted(path, DAYS_FROM_1960 * 864e5, "%tcDDmonCCYY_HH:MM"),
    "spss": lambda path: counted(
        path, (DAYS_FROM_1960 + 137_775) * 86_400, "MOYR8", pyreadstat.write_sav
    ),
    "sas": lambda path: counted(path, DAYS_FROM_1960, "WORDDATE18.", pyreadstat.write_xport),
    "r": lambda _: R_DATES,
}
SUBSETS = {
    "day >= '2020-01-31'": STEP >= 2,
    "day != '2020-01-31'": STEP != 2,
    "'2020-01-30' < day <= '2020-02-01 12:00'": (STEP > 1) & (STEP <= 3),
    'day >= as.Date("2020-01-31")': STEP >= 2,
    "day %in% as.Date(c('2020-01-31', '2020-02-02'))": np.isin(STEP, [2, 4]),
    "day < td(31jan2020) | day > pd.Timestamp('2020/02/02')": (STEP < 2) | (STEP > 4),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_a_date_picks_the_same_rows_in_every_format(kind, tmp_path):
    source = SOURCES[kind](tmp_path / "data")
    for where, expected in SUBSETS.items():
        rows = read(source, where=where).frame.index
        first = 2 if kind.startswith(("text", "sheet")) else 1
        np.testing.assert_array_equal(rows - first, np.flatnonzero(expected & KNOWN), where)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("whole >= '2020-01-31'", KNOWN & (STEP >= 2)),
        ("early >= '1975-05-29'", STEP >= 2),
        ("berlin >= '2020-01-31'", KNOWN & (STEP >= 2)),
        ("evening < '2020-01-31'", KNOWN & (STEP < 2)),
        ("evening >= '2020-01-31 04:00Z'", KNOWN & (STEP >= 1)),
        ("local >= '2020-01-31 00:00-05:00'", KNOWN & (STEP >= 3)),
        ("berlin == day", KNOWN),
        ("day >= 18292 & day - early > 0", KNOWN & (STEP >= 2)),
    ],
)
def test_rs_dates_and_times_are_compared_in_their_own_zone(where, expected):
    found = read(R_DATES, where=where)
    assert_keeps(found, expected)
    assert found.account.doubts == ()


def test_an_r_date_is_named_as_a_date_and_counts_days_as_a_control():
    assert labels(read(R_DATES, by="day"), "day")[:2] == ["2020-01-29", "2020-01-30"]
    assert labels(read(R_DATES, by="evening"), "evening")[0] == "2020-01-29 23:00:00-05:00"
    found = read(R_DATES, covariates="day").frame["day"]
    np.testing.assert_array_equal(found, 18290 + STEP[KNOWN])


def test_a_time_without_a_zone_and_a_count_that_looks_like_a_year_get_warnings():
    assert "compared in UTC" in read(R_DATES, where="local >= '2020-01-31'").account.doubts[0]
    assert "count of days since 1970" in read(R_DATES, where="day >= 2020").account.doubts[0]


@pytest.mark.parametrize(
    ("form", "start"), [("%tm", 720), ("%tq", 240), ("%th", 120), ("%tw", 3120), ("%ty", 2020)]
)
def test_a_period_of_statas_is_its_first_day(form, start, tmp_path):
    path = counted(tmp_path / "data", start + STEP - 2, form)
    for where in (
        "day >= '2020-01-01'",
        "day >= tm(2020m1)",
        "day >= tq(2020q1)",
        f"day >= {start}",
    ):
        assert_keeps(read(path, where=where), STEP >= 2)
    assert_keeps(read(path, where="day == '2020-01-01'"), STEP == 2)


def test_a_zones_summer_time_counts(tmp_path):
    hours = pd.date_range("2020-03-28 22:00", periods=6, freq="12h", tz="Europe/Berlin")[STEP]
    for source in (CLEAN.assign(day=hours), written(tmp_path / "data", "to_csv", hours)):
        found = read(source, where="day >= '2020-03-29 23:00'").frame
        np.testing.assert_array_equal(found["x"], CLEAN["x"][STEP >= 2])


def test_two_columns_of_dates_can_be_ordered(tmp_path):
    frame = CLEAN.assign(day=DAY, start=pd.Timestamp("2020-01-31"))
    frame.to_csv(tmp_path / "data")
    for source in (frame, tmp_path / "data"):
        found = read(source, where="day >= start & as.Date(day) < '2020-02-03'").frame
        np.testing.assert_array_equal(found["x"], CLEAN["x"][KNOWN & (STEP >= 2) & (STEP < 5)])


YEARS = CLEAN.assign(day=2018 + STEP)


@pytest.mark.parametrize(
    ("source", "where", "message"),
    [
        (R_DATES, "day >= 2020-01-31", "Put a date in quotes"),
        (R_DATES, "day >= 1/31/2020", "Put a date in quotes"),
        (R_DATES, "between(day, 2020-01-31, 2020-02-02)", "Put a date in quotes"),
        (R_DATES, "day >= 2020-10", "Put a date in quotes"),
        (R_DATES, "day != '31/01/2020'", "is not a date"),
        (R_DATES, "day != '2020-02-30'", "is not a date"),
        (R_DATES, "day >= '2020-01-31 00:00+01:00'", "the column has none"),
        (R_DATES, "as.Date(berlin) >= '2020-01-31'", "takes a time's day in UTC"),
        (CLEAN.assign(day=DAY), "day != 20200131", "Put a date in quotes"),
        (YEARS, "day >= '2020-01-31'", "does not hold dates"),
        (YEARS, "day != '2020-01-01'", "does not hold dates"),
    ],
    ids=range(11),
)
def test_what_only_looks_like_a_comparison_of_dates_is_refused(source, where, message):
    with pytest.raises(InputError, match=message):
        read(source, where=where)
