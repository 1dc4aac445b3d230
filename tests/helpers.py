"""What several test files share."""

import contextlib
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pages import BLOCK

import ivbounds
from ivbounds._cli import main
from ivbounds_workflow._studies.coverage import replicate, summarise
from ivbounds_workflow._studies.specifications import find_specification

ROOT = Path(__file__).parents[1]
ZXY = {"instrument": "z", "treatment": "x", "outcome": "y"}
FOOD = {"instrument": "logwages", "treatment": "logexp", "outcome": "food"}
ROLE_FLAGS = ["--instrument", "z", "--treatment", "x", "--outcome", "y"]
SLOPE = {"basis": "linear", "at": 1, "versus": 0}


def simulate(design, rows=2000, seed=0):
    return find_specification(design).simulate(rows, seed)[0]


def coverage_study(design, rows, options, runs):
    """The coverage study's summary of so many runs, at the 95 % level."""
    return summarise(replicate(design, rows, options, 0.95, runs, seed=0, judge_tsls=False))


def line(x):
    return x


def bound(frame, **options):
    return ivbounds.bound(frame, **(ZXY | options))


def limits(result):
    """Missing limits fail here, so that no comparison with NaN can pass a test."""
    found = result.table[["lower", "upper"]].to_numpy()
    assert found.size
    assert not np.isnan(found).any(), result.table
    return found


def is_rejected(result):
    return set(result.table["status"]) == {"infeasible"}


def words(result):
    """The summary on one line."""
    return " ".join(result.summary().split())


def widths(result):
    return np.diff(limits(result)).ravel()


def covers(result, truth):
    (lower, upper), values = limits(result).T, truth(result.table["x"].to_numpy())
    assert np.isfinite(values).all()
    return bool(((lower <= values) & (values <= upper)).all())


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


def with_strays():
    frame = simulate("integer_treatment").assign(x=lambda table: table["x"].clip(-2, 2))
    frame.loc[:2, "x"] = 9, 9, 14
    return frame


def blocks(page, language):
    return [block for own, block in BLOCK.findall(page.read_text()) if own == language]
