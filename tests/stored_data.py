"""The data of the stored results `formula-v5-*.json`, besides `rows.csv`. Never change these."""

import numpy as np
import pandas as pd
import pyreadstat
from helpers import ROOT

ROWS = ROOT / "tests/stored/rows.csv"
R_DATES = ROOT / "tests/files/dates.rds"


def with_gaps():
    frame = pd.read_csv(ROWS)
    return frame.astype({"dose": "category"}).assign(
        half=frame["half"].mask(frame.index % 7 == 0),
        count=np.where(frame.index % 9 == 0, -(2**31), frame["school"]).astype(np.int32),
    )


def with_zone():
    days = pd.date_range("2020-01-29", periods=6, tz="Europe/Berlin")
    return pd.read_csv(ROWS).assign(day=days[np.arange(600) % 6])


def stata_months(folder):
    frame, path = pd.read_csv(ROWS).assign(month=720.0 + np.arange(600) % 3), folder / "months.dta"
    pyreadstat.write_dta(frame, str(path), variable_format={"month": "%tm"})
    return path
