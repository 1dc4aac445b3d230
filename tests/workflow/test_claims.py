"""Each claim holds in an invented world, and fails once that world is changed against it."""

from dataclasses import replace
from functools import cache
from itertools import islice, product

import numpy as np
import pandas as pd
import pytest
from helpers import simulate

from ivbounds_workflow._claims.check import check, claims_by_solver
from ivbounds_workflow._claims.tables import COLUMNS, Tables
from ivbounds_workflow._jobs.discretisation import bounds_by_levels

X = np.linspace(-7, 7, 15)
LINE, BOWL, FLAT = X, 0.3 * X**2, 0 * X
# For each data set: its truth, and each basis's centre and half width.
WORLD = {
    "linear_weak": (LINE, {"linear": (LINE, 1), "quadratic": (LINE, 2), "mlp:7": (LINE, 3)}),
    "linear_strong": (
        LINE,
        {"linear": (LINE, 0.1), "quadratic": (LINE, 0.2), "mlp:7": (LINE, 0.3)},
    ),
    "nonadditive_weak": (BOWL, {"linear": (FLAT, 1), "quadratic": (BOWL, 2), "mlp:7": (BOWL, 3)}),
    "nonadditive_strong": (
        BOWL,
        {"linear": (BOWL, np.nan), "quadratic": (BOWL, 0.01), "mlp:7": (BOWL, 1)},
    ),
    "linear_weak_small": (LINE, {"linear": (LINE, 5)}),
    "linear_strong_small": (LINE, {"linear": (LINE, 5)}),
    "nonadditive_weak_small": (BOWL, {"quadratic": (BOWL, 5)}),
    "nonadditive_strong_small": (BOWL, {"quadratic": (BOWL, 5)}),
    "sigmoid": (LINE, dict.fromkeys(["cubic", "gp:7", "mlp:7"], (LINE, 0.1))),
    "expenditure": (np.nan, {"linear": (-X, 0.1), "quadratic": (-X, 0.2), "mlp:9": (-X, 0.3)}),
    "colonial": (np.nan, {"linear": (LINE, 1)}),
}
RUNGS = [(0.2, 0.3), (0.2, 0.05)]


def curves(column="y", **heights):
    return pd.concat(
        pd.DataFrame({"dataset": name, "x": X, column: y}) for name, y in heights.items()
    )


def paths(widths=(0.8, 0.4), drift=0.3):
    steps = np.arange(1, 11)
    return pd.concat(
        pd.DataFrame({"level": 0.5, "penalty": 10**at, "iteration": steps})
        .assign(lower=drift * (steps % 2))
        .eval(f"upper = lower + {width}")
        for at, width in enumerate(widths)
    )


def levels(design):
    return bounds_by_levels(*simulate(design, 5000)[["z", "x", "y"]].to_numpy().T, 6)


def world():
    bounds, latent = [], []
    for name, (truth, bases) in WORLD.items():
        for basis, (centre, half) in bases.items():
            panel = {"dataset": name, "basis": basis, "x": X}
            rungs = RUNGS + [(0.4, 0.3)] * (name == "colonial")
            for solver, (absolute, relative) in product(["exact", "lagrangian"], rungs):
                found = "certified" if solver == "exact" else "local"
                settings = {"solver": solver, "abs_tol": absolute, "rel_tol": relative}
                ends = {"lower": centre - half, "upper": centre + half, "truth": truth}
                status = "infeasible" if np.isnan(half) else found
                bounds.append(pd.DataFrame(panel | settings | ends | {"status": status}))
            for start, (shift, elbo) in enumerate([(0, -1.0), (0, -1.0), (9, -2.0)]):
                latent.append(
                    pd.DataFrame(panel | {"start": start, "elbo": elbo, "y": centre + shift})
                )
    slopes = {"linear_weak": 1, "linear_strong": 1, "colonial": 1}
    slopes |= {"nonadditive_weak": 0, "nonadditive_strong": 0}
    return Tables(
        bounds=pd.concat(bounds, ignore_index=True).assign(group=np.nan, binary_outcome=False),
        tsls=pd.DataFrame({"dataset": [*slopes], "intercept": 0.0, "slope": [*slopes.values()]}),
        kiv=curves(
            linear_weak=FLAT,
            linear_strong=LINE,
            nonadditive_weak=FLAT,
            nonadditive_strong=BOWL,
            colonial=FLAT,
        ),
        latent=pd.concat(latent),
        kiv_search=curves("best", linear_weak=LINE, nonadditive_weak=FLAT),
        paths=paths(),
        discretisation=levels("linear_strong"),
    )


WHOLE = world()


def changed(table, where, **formulas):
    """The world with new values in some rows of one table."""
    rows = getattr(WHOLE, table).reset_index(drop=True)
    chosen = rows.eval(where)
    new = {
        name: rows[name].where(~chosen, rows.eval(one) if isinstance(one, str) else one)
        for name, one in formulas.items()
    }
    return replace(WHOLE, **{table: rows.assign(**new)})


def moved(dataset, basis, by=100):
    where = f"dataset == '{dataset}' and basis == '{basis}'"
    return changed("bounds", where, lower=f"lower + {by}", upper=f"upper + {by}")


def widened(dataset, basis=None):
    where = f"dataset == '{dataset}'" + f" and basis == '{basis}'" * bool(basis)
    return changed("bounds", where, lower="lower - 100", upper="upper + 100")


def lifted(table, dataset, column="y", to=None):
    return changed(table, f"dataset == '{dataset}'", **{column: to or f"{column} + 100"})


AGAINST = {
    "The truth lies inside: linear designs": moved("linear_strong", "mlp:7"),
    "Most latent curves lie inside: linear designs": changed("latent", "start == 0", y=99),
    "Bounds widen from linear to quadratic to MLP: linear": widened("linear_weak", "quadratic"),
    "Bounds narrow with the strong instrument: linear": widened("linear_strong", "mlp:7"),
    "A linear basis rules out the truth": widened("nonadditive_weak", "linear"),
    "Most latent curves lie inside: weak non-additive": lifted("latent", "nonadditive_weak"),
    "The truth lies inside: weak non-additive": moved("nonadditive_weak", "quadratic"),
    "Bounds narrow with the strong instrument: non-additive": widened("nonadditive_strong"),
    "The truth lies inside: strong non-additive design, quadratic": moved(
        "nonadditive_strong", "quadratic"
    ),
    "A quadratic basis essentially identifies": widened("nonadditive_strong", "quadratic"),
    "No linear model fits": changed("bounds", "status == 'infeasible' and x == 0", lower=0),
    "The linear expenditure bounds give the sign": changed(
        "bounds", "dataset == 'expenditure'", lower="x - 1", upper="x + 20"
    ),
    "Bounds widen from linear to quadratic to MLP: expenditure": widened("expenditure", "linear"),
    "Most latent curves lie inside: expenditure": lifted("latent", "expenditure"),
    "Latent curves that escape": changed("latent", "start == 2", elbo=0),
    "The truth lies inside: sigmoid": moved("sigmoid", "gp:7"),
    "The sigmoid bounds are relatively narrow": widened("sigmoid"),
    "Bounds are looser at N = 500": widened("nonadditive_strong", "quadratic"),
    "The colonial bounds contain 2SLS": lifted("tsls", "colonial", "intercept"),
    "The colonial bounds leave out part of KIV": widened("colonial"),
    "2SLS recovers": lifted("tsls", "linear_weak", "slope"),
    "2SLS fails": replace(
        lifted("tsls", "nonadditive_weak", "slope", "slope + 1"),
        bounds=changed("bounds", "dataset == 'nonadditive_weak'", truth="x").bounds,
    ),
    "KIV reverts to zero": lifted("kiv", "linear_weak", to="x"),
    "KIV matches the truth": lifted("kiv", "nonadditive_strong"),
    "KIV fails": lifted("kiv", "nonadditive_weak", to="0.3 * x**2"),
    "Penalties chosen by the truth make": lifted("kiv_search", "linear_weak", "best"),
    "Penalties chosen by the truth do not": lifted(
        "kiv_search", "nonadditive_weak", "best", "0.3 * x**2"
    ),
    "Path sampling narrows": replace(WHOLE, paths=paths(widths=(0.4, 0.8))),
    "Path sampling still moves": replace(WHOLE, paths=paths(drift=0)),
    "Finer levels lose": replace(WHOLE, discretisation=levels("irrelevant")),
    # Our own findings.
    "The truth lies inside: N = 500": moved("linear_weak_small", "linear"),
    "The truth lies inside: strong non-additive design, MLP": moved("nonadditive_strong", "mlp:7"),
    "Bounds widen from quadratic to MLP": widened("nonadditive_weak", "quadratic"),
    "The colonial data fit": changed("bounds", "dataset == 'colonial'", lower=np.nan, upper=np.nan),
    "The descent finds": changed("bounds", "solver == 'lagrangian' and x == 0", lower=np.nan),
    "The descent nears": changed(
        "bounds", "solver == 'lagrangian' and dataset == 'sigmoid'", lower="truth"
    ),
}
NEVER_EVALUATED = "One bound by path sampling takes longer"


@pytest.fixture(scope="module")
def checked():
    """The claims and the findings in the unchanged world."""
    return check(WHOLE)


@cache
def statements():
    """Those of each series of claims, in their order."""
    return [[claim.statement for claim in claims] for _, claims in claims_by_solver(WHOLE)]


def rows_of(tables, start):
    """The lines of the claims that begin so. No series is computed beyond the last of them."""
    rows = []
    for (solver, claims), texts in zip(claims_by_solver(tables), statements(), strict=True):
        count = max((at for at, text in enumerate(texts, 1) if text.startswith(start)), default=0)
        reached = islice(claims, count)
        rows += [claim.row(solver) for claim in reached if claim.statement.startswith(start)]
    return pd.DataFrame(rows)


def test_every_claim_can_hold_and_has_a_case_against_it(checked):
    rows = pd.concat(checked)
    rows = rows[~rows["claim"].str.startswith(NEVER_EVALUATED)]
    assert rows.loc[rows["verdict"] != "holds", "claim"].tolist() == []
    assert rows["holds"].all()
    for claim in rows["claim"]:
        assert sum(map(claim.startswith, AGAINST)) == 1, claim


@pytest.mark.parametrize("start", AGAINST)
def test_a_claim_fails_where_it_is_false(start):
    rows = rows_of(AGAINST[start], start)
    assert (set(rows["verdict"]), set(rows["holds"])) == ({"fails"}, {False})


def test_the_papers_claims_have_sections_and_ours_stand_apart(checked):
    claims, findings = checked
    assert list(claims)[:4] == ["claim", "solver", "figure", "holds"]
    assert set(claims["section"]) == {"5", "A", "F", "I.2", "I.4", "J"}
    assert not set(claims["claim"]) & set(findings["claim"])
    assert findings["claim"].str.contains("N = 500").any()


def test_a_share_counts_the_bounds_with_a_missing_end():
    holed = changed("bounds", "solver == 'lagrangian' and x == 0", upper=np.nan)
    exact, descent = rows_of(holed, "The truth lies inside: sigmoid").itertuples()
    assert (exact.verdict, exact.with_a_missing_end) == ("holds", 0)
    assert (descent.verdict, descent.bounds, descent.with_a_missing_end) == ("fails", 90, 6)
    assert descent.figure == pytest.approx(14 / 15)


@pytest.mark.parametrize("start", ["A linear basis rules out", "The colonial bounds leave out"])
def test_a_missing_end_rules_nothing_out(start):
    assert set(rows_of(changed("bounds", "x == x", upper=np.nan), start)["verdict"]) == {"fails"}


def test_a_verdict_that_turns_on_the_tolerance_shows_the_range():
    tight = changed("bounds", "dataset == 'colonial' and abs_tol == 0.2 and x > 4", lower="x + 0.5")
    row = rows_of(tight, "The colonial bounds contain 2SLS").iloc[0]
    assert (row["verdict"], row["holds"]) == ("depends on our choice", None)
    assert (row["least"], row["most"]) == pytest.approx((0.8, 1))
    assert row["note"] == "abs_tol 0.2: 0.8, fails; abs_tol 0.4: 1, holds"


def test_a_verdict_that_turns_on_our_threshold_says_so():
    row = rows_of(lifted("tsls", "linear_weak", "slope", "slope + 0.2"), "2SLS recovers").iloc[0]
    assert (row["verdict"], row["note"]) == ("depends on our choice", "turns on the threshold")
    assert row["claim"].endswith("< 0.125 to 0.5)")


def test_a_claim_that_cannot_be_evaluated_stays_and_says_why(checked):
    row = rows_of(changed("latent", "start == 2", y="-x"), "Latent curves that escape").iloc[0]
    assert (row["verdict"], row["holds"]) == ("not evaluated", None)
    assert row["note"].startswith("0 of 9 curves escape")
    empty = {name: pd.DataFrame(columns=columns) for name, columns in COLUMNS.items()}
    bare = pd.concat(check(Tables(WHOLE.bounds.query("dataset == 'linear_weak'"), **empty)))
    assert len(bare) == len(pd.concat(checked))
    assert set(bare.loc[~bare["claim"].str.startswith("The descent"), "verdict"]) == {
        "not evaluated"
    }


@pytest.mark.parametrize(
    "bounds",
    [
        WHOLE.bounds.assign(abs_tol=np.nan, rel_tol=np.nan).query("solver == 'exact'"),
        WHOLE.bounds.assign(lower=-np.inf, upper=np.inf, truth=np.nan),
        WHOLE.bounds.query("solver == 'lagrangian' and x == 0"),
        pd.concat(
            [WHOLE.bounds, WHOLE.bounds.query("basis == 'linear'").assign(group=1)],
            ignore_index=True,
        ),
    ],
    ids=["confidence", "unbounded", "one point", "groups"],
)
def test_other_settings_of_the_papers_data_sets_still_give_every_line(bounds, checked):
    claims, _ = check(replace(WHOLE, bounds=bounds))
    assert set(claims["claim"]) == set(checked[0]["claim"])
