"""What several test files share."""

import contextlib
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ivbounds
from ivbounds._cli import main
from ivbounds._datasets.designs import DESIGNS

ROOT = Path(__file__).parents[1]
ZXY = {"instrument": "z", "treatment": "x", "outcome": "y"}
FOOD = {"instrument": "logwages", "treatment": "logexp", "outcome": "food"}
ROLE_FLAGS = ["--instrument", "z", "--treatment", "x", "--outcome", "y"]


def simulate(design, rows=2000, seed=0):
    return DESIGNS[design].simulate(rows, seed)


def bound(frame, **options):
    return ivbounds.bound(frame, **(ZXY | options))


def limits(result):
    return result.table[["lower", "upper"]].to_numpy()


def widths(result):
    return np.diff(limits(result)).ravel()


def covers(result, truth):
    table = result.table
    values = truth(table["x"].to_numpy())
    return bool(((table["lower"] <= values) & (values <= table["upper"])).all())


def assert_contains(wide, narrow):
    """Every model that `narrow` found lies within the limits that `wide` proved."""
    outer, inner = wide.table, narrow.table
    assert (outer["lower"] <= inner["lower_attained"] + 1e-6).all()
    assert (outer["upper"] >= inner["upper_attained"] - 1e-6).all()


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())
