"""Public calls and commands whose answers a release has fixed.

`python tests/release_calls.py FILE` records them. Run it with the release's own source on the
path, and never over a file that exists.
"""

import io
import json
import sys
import warnings
from inspect import signature
from pathlib import Path

import pandas as pd
from helpers import FOOD, ROLE_FLAGS, ROOT, bound, command

import ivbounds

STORED = ROOT / "tests/stored"
ROWS = STORED / "rows.csv"
FOOD_FLAGS = [word for role, name in FOOD.items() for word in (f"--{role}", name)]


def rows():
    return pd.read_csv(ROWS)


def food(**options):
    return ivbounds.bound(ivbounds.example("expenditure"), **FOOD, **options)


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
}
COMMANDS = {
    "csv": ["bound", ivbounds.example_path("expenditure"), *FOOD_FLAGS, "--points", 3],
    "file last": ["bound", *ROLE_FLAGS, "--at", -1, 2, "--versus", 0, "--bins", 5, ROWS],
    "flag twice": ["bound", ROWS, *ROLE_FLAGS, "--basis", "cubic", "--basis", "linear", "--at", 1],
    "bad input": ["bound", ROWS, *ROLE_FLAGS, "--basis", "wavelet"],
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


def command_answer(name):
    run = command(*COMMANDS[name], "--format", "csv")
    return {"status": run.status, "table": run.out}


def table(text):
    return pd.read_csv(io.StringIO(text))


def interface():
    """Each public name, with its parameters and their defaults, or its public attributes."""
    found = {}
    for name in ivbounds.__all__:
        one = getattr(ivbounds, name)
        if isinstance(one, type):
            members = {*vars(one), *vars(one).get("__annotations__", ())}
            found[name] = sorted(member for member in members if not member.startswith("_"))
        elif callable(one):
            parameters = signature(one).parameters.values()
            found[name] = [f"{p.name} {p.kind.name} {p.default!r}" for p in parameters]
    return found


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x", encoding="utf-8") as file:
        answers = {
            "calls": {name: call_answer(name) for name in CALLS},
            "commands": {name: command_answer(name) for name in COMMANDS},
            "interface": interface(),
        }
        json.dump(answers, file, indent=1)
