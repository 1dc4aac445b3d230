"""Public calls and commands whose answers a release has fixed.

`python tests/release_calls.py FILE` records them. Run it in a checkout of the release, with its own
source on the path, and never over a file that exists.
Each release is held to those that it recorded.
"""

import io
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import FOOD, ROLE_FLAGS, ROOT, SLOPE, ZXY, bound, command
from release_interface import interface, surface

import ivbounds
from ivbounds import baselines, datasets

STORED = ROOT / "tests/stored"
ROWS = STORED / "rows.csv"
FOOD_FLAGS = [word for role, name in FOOD.items() for word in (f"--{role}", name)]


def rows():
    return pd.read_csv(ROWS)


def food(**options):
    return ivbounds.bound(ivbounds.example("expenditure"), **FOOD, **options)


def conditional(**options):
    return bound(rows(), **({"match": "conditional", "basis": "linear", "at": [-1, 1]} | options))


def zxy(*names):
    return [rows()[name] for name in names or "zxy"]


DESIGNS = ("linear_weak", "nonadditive_strong", "sigmoid", "binary_outcome", "genetic_score")
FORMULA = "y ~ w + I(w**2) + C(half) | school | x ~ z + z2"
CALLS = {
    "default": food,
    "contrast": lambda: food(basis="linear", at=[5.5, 6], versus=5),
    "paper": lambda: food(bins=20, abs_tol=0.3, rel_tol=0.1, grid="range", points=4),
    "shape": lambda: food(basis="spline:5", shape="decreasing", outcome_range=(0, 1), points=3),
    "rejected": lambda: bound(ROWS, outcome="curved", basis="linear", at=1),
    "too tight": lambda: bound(ROWS, basis="linear", at=1, abs_tol=0.01),
    "weights": lambda: bound(rows(), weights="p", points=3, confidence=0.9),
    "groups": lambda: bound(rows(), by="half", basis="linear", at=[-1, 1], max_slope=2),
    "two files": lambda: bound(rows()[:300], outcome_file=rows()[300:], basis="linear", at=[0, 2]),
    "leak": lambda: bound(rows(), basis="linear", at=2, versus=0, leak=0.2),
    "joint": lambda: bound(rows(), basis="linear", at=2, match="joint", copula="mixture"),
    "degree": lambda: bound(rows(), basis="linear", at=2, confounding_degree=2, bins=4),
    "discrete": lambda: bound(rows(), instrument="offer", treatment="dose", basis="linear"),
    "irrelevant": lambda: bound(rows(), instrument="p", at=0),
    "arrays": lambda: ivbounds.bound(
        instrument=rows()["z"], treatment=list(rows()["x"]), outcome=rows()["y"].to_numpy(), at=1
    ),
    "covariates": lambda: bound(rows(), covariates=["w", "half"], points=3),
    "absorb": lambda: bound(rows(), absorb="school", cluster="school", **SLOPE),
    "two ways": lambda: bound(rows(), cluster=["school", "dose"], **SLOPE),
    "instruments": lambda: bound(rows(), instrument=["z", "z2"], basis="linear", at=1),
    "binary outcome": lambda: bound(rows(), outcome="event", basis="linear", at=[0, 1]),
    "slope": lambda: bound(rows(), outcome="curved", slope=True, at=[-1, 1]),
    "conditional": lambda: conditional(basis="quadratic"),
    "conditional contrast": lambda: conditional(at=1, versus=0, cluster="school"),
    "conditional covariates": lambda: conditional(covariates="w"),
    "conditional ties": lambda: conditional(treatment="dose", confounding_degree=2),
    "additive noise": lambda: bound(rows(), copula="none", heterogeneity=0, **SLOPE),
    "no copula": lambda: bound(rows(), copula="none", heterogeneity=0.1, covariates="w", **SLOPE),
    "formula": lambda: ivbounds.bound(ROWS, formula=FORMULA, where="p > 0.6 & dose != 3", **SLOPE),
    "own basis": lambda: bound(rows(), basis=lambda x: np.column_stack([x, np.tanh(x)]), at=1),
}
COMPARISONS = {
    "food": lambda: ivbounds.compare(ivbounds.example("expenditure"), **FOOD),
    "controls": lambda: ivbounds.compare(
        ROWS, **ZXY, covariates="w", cluster="school", basis="linear", at=1, versus=0
    ),
    "discrete": lambda: ivbounds.compare(ROWS, formula="y ~ 1 | dose ~ offer", heterogeneity=0.2),
}
NUMBERS = {
    "tsls": lambda: baselines.tsls(*zxy())([0, 1]),
    "kiv": lambda: baselines.kiv(*zxy(), at=[-1, 1], seed=1),
    "simulate": lambda: [datasets.simulate(name, 20, seed=3).mean() for name in DESIGNS],
    "true_curve": lambda: [datasets.true_curve(name, [0.2, 0.9]) for name in DESIGNS],
}
COMMANDS = {
    "csv": ["bound", ivbounds.example_path("expenditure"), *FOOD_FLAGS, "--points", 3],
    "file last": ["bound", *ROLE_FLAGS, "--at", -1, 2, "--versus", 0, "--bins", 5, ROWS],
    "flag twice": ["bound", ROWS, *ROLE_FLAGS, "--basis", "cubic", "--basis", "linear", "--at", 1],
    "bad input": ["bound", ROWS, *ROLE_FLAGS, "--basis", "wavelet"],
    "formula": ["bound", ROWS, "--formula", FORMULA, "--where", "w < 2", "--slope", "--at", 0],
    "compare": ["compare", ROWS, *ROLE_FLAGS, "--basis", "linear"],
}


def call_answer(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ivbounds.WeakInstrumentWarning)
        result = CALLS[name]()
    return {
        "table": result.to_csv(),
        "diagnostics": result.diagnostics.to_csv(index=False),
        "moments": result.moments.to_csv(index=False),
        "rows": [result.rows_used, result.rows_dropped],
        "witnesses": [[one.side, *one.confounding.shape] for one in result.witnesses],
        "warnings": [one.category.__name__ for one in caught],
    }


def comparison_answer(name):
    found = COMPARISONS[name]()
    return {"table": found.to_csv(), "curves": found.curves.to_csv(index=False)}


def numbers_answer(name):
    return np.ravel(NUMBERS[name]()).tolist()


def command_answer(name):
    run = command(*COMMANDS[name], "--format", "csv")
    return {"status": run.status, "table": run.out}


def table(text):
    return pd.read_csv(io.StringIO(text))


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x", encoding="utf-8") as file:
        answers = {
            "calls": {name: call_answer(name) for name in CALLS},
            "commands": {name: command_answer(name) for name in COMMANDS},
            "comparisons": {name: comparison_answer(name) for name in COMPARISONS},
            "numbers": {name: numbers_answer(name) for name in NUMBERS},
            "interface": interface(),
            "surface": surface(),
        }
        json.dump(answers, file, indent=1)
