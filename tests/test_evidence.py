"""The README's headline figures are those of the coverage study."""

import re

import pytest
from evidence import cells, read_study, shown, width_ratios
from helpers import ROOT

STUDY = read_study()
MEASURED = (ROOT / "README.md").read_text(encoding="utf-8").split("## Measured")[1]
SIX = [
    "linear_weak",
    "linear_strong",
    "nonadditive_weak",
    "nonadditive_strong",
    "skewed_noise",
    "binary_instrument",
]
# For each row, the cases in which its method's assumptions hold, and those to leave out of them.
HOLDS = {
    "Kilbertus, Kusner and Silva's": (
        " ".join(SIX)
        + " integer_treatment irrelevant linear_*_* leaky_with_leak *_curve *_contrast",
        "binary_outcome_* conditional_* none_* selection_* sorting_*",
    ),
    "the control function": ("conditional_*@5000", "*_skewed_confounder* *_selection*"),
    "the same, with `--sorting`": (
        "sorting_flat* sorting_strong* sorting_weak*",
        "*_ignored *_treated",
    ),
    "a smooth curve": ("rule_*", "rule_notch"),
    "risks, counts and survival": ("link_* survival_*", "*_ignored"),
}


def row(method):
    return re.search(rf"^\| {method}.*", MEASURED, re.MULTILINE)[0]


@pytest.mark.parametrize("method", HOLDS)
def test_a_row_gives_the_lowest_coverage_where_its_assumptions_hold(method):
    cases, others = HOLDS[method]
    kept = STUDY[~STUDY["case"].isin(cells(STUDY, "case", others))]
    lowest = shown("coverage", min(cells(kept, "coverage", cases)))
    assert f"| {lowest} % or more" in row(method)


def test_the_remark_on_the_control_function():
    wide, narrow = (" ".join(f"{kind}{one}@5000" for one in SIX) for kind in ("", "conditional_"))
    ratios = width_ratios(STUDY, wide, narrow)
    highest = shown("coverage", max(cells(STUDY, "coverage", "sorting_*_ignored")))
    assert f"{min(ratios):.2g} to {max(ratios):.2g} times narrower" in row("the control function")
    assert f"falls to {highest} % or less" in row("the control function")
