"""`verify` must fail on a file that states anything which its evidence does not bear out."""

import json
import re
import subprocess
import sys
from functools import cache, reduce
from itertools import starmap
from operator import getitem

import numpy as np
import pytest
from helpers import ROLE_FLAGS, bound, command, simulate
from release_calls import ROWS, STORED, rows

import ivbounds
from ivbounds._records import digest

CALLS = {
    "plain": {"at": [1, 2], "versus": 0, "shape": "increasing", "leak": 0.05, "max_slope": 3},
    "controls": {
        "instrument": ["z", "z2"],
        "covariates": "w",
        "absorb": "half",
        "cluster": "school",
        "weights": "p",
        "basis": "linear",
        "at": 2,
        "versus": 0,
    },
    "binary": {"outcome": "event", "basis": "spline:4", "at": 1, "by": "half"},
    "fixed": {"abs_tol": 0.3, "rel_tol": 0.1, "points": 2, "bins": 4, "outcome_range": (-9, 9)},
    "own": {"basis": np.tanh, "at": 1, "curve_limit": "f(0) <= 0"},
    "rejected": {"outcome": "curved", "basis": "linear", "at": 1},
    "conditional": {"match": "conditional", "basis": "linear", "at": 2, "versus": 0, "leak": 0.01},
    "no copula": {"copula": "none", "heterogeneity": 0.1, "basis": "linear", "at": 2, "versus": 0},
    "slope": {"outcome": "curved", "match": "conditional", "slope": True, "at": [-1, 1]},
    "smooth": {"basis": "smooth", "at": 2, "versus": 0},
    "descent": {"solver": "lagrangian", "basis": "linear", "at": 1, "abs_tol": 0.3, "bins": 4},
}
OTHER_WORDS = {
    "linear": "quadratic",
    "quadratic": "cubic",
    "smooth": "linear",
    "spline:4": "gp:3",
    "bulk": "range",
    "gaussian": "mixture",
    "marginal": "joint",
    "conditional": "marginal",
    "none": "gaussian",
    "asked": "far",
    "checks": "asked",
    "increasing": "decreasing",
    "exact": "lagrangian",
    "lagrangian": "exact",
    "certified": "bracketed",
    "local": "certified",
    "infeasible": "unbounded",
}
# Editing these alters no claim: they record the search, or an edited proof may still be a proof.
NO_CLAIM = re.compile(
    r"solves|seed|node_budget|trace|notes|file_format|digest|certificate|refutation|p_proof"
    r"|closest|witness|options\.(grid|points)|^accounts$"
)
# These edits ask the same question in other words, so the forged result is the true one.
SAME = {"smooth": ["options.copula", "options.match"]}
# Only the data can speak for these, and `verify` says so.
FROM_DATA = re.compile(
    r"columns|rows_dropped|options\.bins|problem\.(units|extent|observed|two_stage|linear|dense|rare"
    r"|clusters|evidence|benchmarks|family\.basis)"
)


@cache
def text_of(name):
    return bound(rows(), **CALLS[name]).to_json()


def saved(name):
    return json.loads(text_of(name))


def check(stored, tmp_path, data=None):
    return check_text(resealed(json.dumps(stored), stored), tmp_path, data)


def resealed(text, stored):
    """A forger can recompute the digest, so it is renewed unless the test is about it."""
    return text.replace(stored["digest"], digest(text)) if "digest" in stored else text


def check_text(text, tmp_path, data=None):
    (tmp_path / "result.json").write_text(text)
    try:
        return ivbounds.verify(tmp_path / "result.json", data)
    except ivbounds.InputError:
        return False


def edits(node, path=()):
    """(path, new value) for each field: every scalar changed, every list cut short."""
    if isinstance(node, dict) and "values" in node and "shape" in node:
        values = node["values"]
        sizes = [abs(one) if isinstance(one, int | float) else 0 for one in values]
        if any(sizes):
            at = sizes.index(max(sizes))
            yield (*path, "values", at), values[at] * 2
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from edits(value, (*path, key))
    elif isinstance(node, list):
        if node:
            yield path, node[:-1]
            yield from edits(node[0], (*path, 0))
    elif isinstance(node, bool):
        yield path, not node
    elif isinstance(node, int):
        yield path, node + 1
    elif isinstance(node, float):
        yield path, 0.9 * node or 0.5
    elif isinstance(node, str):
        yield path, 0.5 if node in ("nan", "inf", "-inf") else OTHER_WORDS.get(node, "other")


def forger(stored):
    """A function from a path and a new value to the JSON of `stored` with that edit.

    Writing floats is slow, so the text of each part that an edit leaves alone is kept.
    """

    @cache
    def original(path):
        return json.dumps(reduce(getitem, path, stored))

    def forge(path, value, depth=0):
        if depth == len(path):
            return json.dumps(value)
        node = reduce(getitem, path[:depth], stored)
        keys = node if isinstance(node, dict) else range(len(node))
        texts = {key: original((*path[:depth], key)) for key in keys if key != path[depth]}
        texts[path[depth]] = forge(path, value, depth + 1)
        if isinstance(node, dict):
            return "{" + ", ".join(f"{json.dumps(key)}: {texts[key]}" for key in keys) + "}"
        return "[" + ", ".join(texts[key] for key in keys) + "]"

    return forge


def test_a_forged_text_differs_in_the_edited_field_alone():
    stored = saved("plain")
    path = "parts", 0, "bounds", 1, "x"
    text = forger(stored)(path, 7.5)
    stored["parts"][0]["bounds"][1]["x"] = 7.5
    assert text == json.dumps(stored)


@pytest.mark.parametrize("name", CALLS)
def test_an_edit_of_any_stored_field_is_caught(name, tmp_path):
    """The digest catches an edit that alters no claim. A claim is caught without its help."""
    stored, data = saved(name), rows()
    assert check(stored, tmp_path, data)
    changes, forge = list(edits(stored)), forger(stored)

    def passes(field, text):
        if NO_CLAIM.search(field):
            return check_text(text, tmp_path)
        text = resealed(text, stored)
        if not check_text(text, tmp_path):
            return False
        return not FROM_DATA.search(field) or check_text(text, tmp_path, data)

    fields = [".".join(key for key in path if isinstance(key, str)) for path, _ in changes]
    assert len(fields) > 120
    assert sum(not NO_CLAIM.search(field) for field in fields) > len(fields) / 2
    forgeries = zip(fields, starmap(forge, changes), strict=True)
    assert [field for field, text in forgeries if passes(field, text)] == SAME.get(name, [])


def options(**changes):
    return lambda stored: stored["options"].update(changes)


def first(stored):
    return stored["parts"][0]["bounds"][0]


def narrow(stored):
    first(stored)["lower"]["limit"] += 0.01
    stored["table"][0]["lower"] += 0.01


def move_witness(stored):
    first(stored)["upper"]["witness"]["coefficients"]["values"][1] += 1


def claim_infeasible(stored):
    first(stored).update(status="infeasible", lower={}, upper={}, breakdown=None)


def claim_unbounded(stored):
    first(stored).update(status="unbounded", lower={"limit": "-inf"}, breakdown=None)


def remove_bound(stored):
    del stored["parts"][0]["bounds"][-1], stored["table"][-1]


def invent_refutation(stored):
    stored["parts"][0]["fit"] = {"refutation": first(stored)["lower"]["certificate"]}


def relabel_level(stored):
    part = stored["parts"][0]
    for holder in (part["problem"], *part["bounds"]):
        holder["tolerance"]["confidence"] = 0.99
    part["problem"]["linear"]["confidence"] = 0.99


def raise_level(stored):
    relabel_level(stored)
    stored["parts"][0]["problem"]["evidence"]["degrees_error_rate"] = 0.01


def move_versus(stored):
    stored["options"]["versus"] = stored["parts"][0]["problem"]["versus"] = -1.0


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (narrow, "lower limit is not proved"),
        (move_witness, "upper witness breaks a constraint"),
        (claim_infeasible, "infeasibility is not proved"),
        (claim_unbounded, "lower limit is not infinite"),
        (remove_bound, "not one bound for each"),
        (invent_refutation, "rejection is not proved"),
        (relabel_level, "do not fit the stated level"),
        (raise_level, "another program"),
        (move_versus, "another program"),
        (options(shape=[]), "another program"),
        (options(curve_limit=["f(0) = 0"]), "another program"),
        (options(basis="my:function"), "not the basis"),
        (options(leak=None), "another program"),
        (options(basis="cubic"), "not the basis cubic"),
        (lambda stored: stored["table"][0].update(upper=0.0), "table differs"),
        (lambda stored: stored["table"][0].pop("status"), "table differs"),
        (lambda stored: first(stored).update(x=5.0), "not the one for this x"),
        (lambda stored: first(stored).update(breakdown=None), "breakdown leak is missing"),
    ],
)
def test_a_consistent_forgery_is_named(tamper, message, tmp_path):
    stored = saved("plain")
    tamper(stored)
    checked = check(stored, tmp_path)
    assert not checked
    assert message in str(checked)
    assert command("verify", tmp_path / "result.json").status == 1


def test_a_smaller_p_value_needs_its_own_proof(tmp_path):
    stored = json.loads(
        bound(simulate("nonadditive_strong", 150), basis="linear", at=0, bins=5).to_json()
    )
    assert check(stored, tmp_path)
    stored["parts"][0]["fit"]["p_value"] /= 10
    assert "p-value is not proved" in str(check(stored, tmp_path))


def strip_witness(stored):
    first(stored)["upper"]["witness"] = None


def loosen(stored):
    for holder in (stored["parts"][0]["problem"], *stored["parts"][0]["bounds"]):
        holder["tolerance"]["abs_tol"] *= 2


@pytest.mark.parametrize(
    ("name", "tamper", "message"),
    [
        (
            "shape",
            options(shape=[], max_slope=None, outcome_range=None),
            "assumptions on the curve",
        ),
        ("shape", options(shape=[]), "assumptions on the curve"),
        ("shape", options(versus=7.0), "versus"),
        ("shape", options(leak=9.0), "leak"),
        ("shape", options(basis="poly:6"), "not the basis"),
        ("controls", remove_bound, "not one bound for each"),
        ("controls", invent_refutation, "rejection is not proved"),
        ("groups", lambda stored: stored["parts"].pop(), "rows do not add up"),
        ("descent", strip_witness, "local limit has no witness"),
        ("descent", loosen, "abs_tol"),
    ],
)
def test_format_1_is_checked_as_far_as_it_allows(name, tamper, message, tmp_path):
    stored = json.loads((STORED / f"result-v1-{name}.json").read_text())
    assert "Not checked: the confidence level" in str(check(stored, tmp_path))
    tamper(stored)
    assert message in "".join(check(stored, tmp_path).failures)


def test_the_data_catch_another_table(tmp_path):
    path = tmp_path / "result.json"
    command("bound", ROWS, *ROLE_FLAGS, "--at", 1, "--missing", "-99", "--save", path)
    assert "Not checked: all that comes from the data" in command("verify", path).out
    run = command("verify", path, "--data", ROWS)
    assert (run.status, "The data give the same numbers." in run.out) == (0, True)
    assert ivbounds.verify(path, rows().sample(frac=1, random_state=0))
    swapped = rows()
    swapped.loc[[0, 1], "y"] = swapped["y"][[1, 0]].to_numpy()
    assert "the data give other numbers" in str(ivbounds.verify(path, swapped))
    assert "599 rows used" in str(ivbounds.verify(path, rows()[1:]))


@pytest.mark.parametrize("column", ["z", "x", "y"])
def test_the_data_catch_other_units_however_small(column, tmp_path):
    tiny, path = rows()[["z", "x", "y"]] * 1e-11, tmp_path / "result.json"
    bound(tiny, points=2).save(path)
    assert ivbounds.verify(path, tiny)
    assert not ivbounds.verify(path, tiny.eval(f"{column} = 3 * {column}"))


def test_the_data_catch_an_edited_slope_however_small(tmp_path):
    data = rows().eval("x = 1e11 * x")
    stored = json.loads(bound(data, points=2).to_json())
    assert check(stored, tmp_path, data)
    stored["parts"][0]["problem"]["two_stage"]["slope"] *= 2
    assert "two_stage.slope" in str(check(stored, tmp_path, data))


def test_two_files_are_both_needed(tmp_path):
    one, other, path = rows()[:300], rows()[300:], tmp_path / "result.json"
    bound(one, outcome_file=other, at=1, cluster="school").save(path)
    assert ivbounds.verify(path, one, outcome_file=other)
    assert not ivbounds.verify(path, other, outcome_file=one)
    with pytest.raises(ivbounds.InputError, match="both the data and the outcome_file"):
        ivbounds.verify(path, one)


def test_reformatting_a_file_does_not_spoil_it(tmp_path):
    text = json.dumps(json.loads(bound(rows(), at=1).to_json()), indent=2, sort_keys=True)
    (tmp_path / "result.json").write_text(re.sub(r"(\d)\.0(,?\n)", r"\1\2", text))
    assert ivbounds.verify(tmp_path / "result.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format_version": 99}', "Upgrade"),
        (b"[1", "not a whole"),
        (b"", "not a whole"),
        (b"\xff\xfe" * 9999 + b"\n", "not a whole"),
        (b"[" * 100_000, "nested more than 100 deep"),
        ((STORED / "bases-v1.npz").read_bytes(), "not a whole"),
    ],
    ids=range(6),
)
def test_what_is_not_a_result_gets_one_line(content, message, tmp_path):
    (tmp_path / "result.json").write_bytes(content)
    run = command("verify", tmp_path / "result.json")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert message in run.err
    assert len(run.err) < 400


@pytest.mark.parametrize("damage", [None, "text", [], 1e308, -7])
def test_a_field_of_the_wrong_kind_never_gives_a_traceback(damage, tmp_path):
    stored = saved("controls")
    forge = forger(stored)
    for path in {leaf[: depth + 1] for leaf, _ in edits(stored) for depth in range(len(leaf))}:
        if reduce(getitem, path, stored) != damage:
            (tmp_path / "result.json").write_text(forge(path, damage))
            run = command("verify", tmp_path / "result.json")
            assert run.status in (1, 2), path
            assert (run.out + run.err).count("\n") == 1, (path, run)


def test_verify_needs_no_solver(tmp_path):
    bound(rows(), at=1).save(tmp_path / "result.json")
    script = "import sys; sys.modules.update({'clarabel': None, 'scipy.optimize': None}); "
    script += "import ivbounds.__main__"
    run = subprocess.run(
        [sys.executable, "-c", script, "verify", tmp_path / "result.json"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Verified 2 certificate(s) and 2 witness(es)" in run.stdout
