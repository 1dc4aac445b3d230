"""A sample of many chunks gives the numbers of one, in little memory, with its work shared."""

import gc
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import ivbounds
from ivbounds._basis.fit import fit_bases
from ivbounds._first_stage import layout, stage
from ivbounds._inference import small_sample
from ivbounds._matrices import tall
from ivbounds._options.columns import Columns
from ivbounds._options.question import Options
from ivbounds._program import workspace
from ivbounds._program.setup import set_up_groups
from ivbounds._regression import estimator
from ivbounds._regression.smooth import penalised
from ivbounds._regression.smooth.candidates import correct_shortest
from ivbounds._sample.prepare import prepare
from ivbounds._verify.compare import differences


def table(rows, controls=2):
    rng = np.random.default_rng(0)
    names = ["z", "z2", "c", "e", *(f"w{at}" for at in range(controls))]
    frame = pd.DataFrame(rng.standard_normal((rows, len(names))), columns=names)
    x = frame.z + frame.z2 / 3 + frame.c + frame.w0 / 2
    f, g, h = rng.integers([[150], [60], [45]], size=(3, rows))
    return frame.assign(
        x=x,
        y=x * (1 + frame.c / 3) - frame.c + frame.w0 + f / 100 + frame.e,
        whole=x.round(),
        income=np.exp(frame.w0),
        binary=np.sign(frame.z),
        curved=frame.z + frame.w0**2,
        p=rng.uniform(0.3, 2, rows),
        f=f,
        g=g,
        h=h,
    )


ROLES = {
    "plain": {},
    "selected terms and weights": {"covariates": ("income", "w1"), "weights": "p"},
    "two ways of clustering": {"covariates": ("w0",), "cluster": "g", "crossed_cluster": "h"},
    "absorbed effects": {"covariates": ("w0",), "absorb": ("f", "h"), "instrument": ("z", "z2")},
    "strata longer than a chunk": {"instrument": ("binary",)},
    "heavy ties": {"treatment": "whole", "covariates": ("w0",)},
    "pooled bins": {"instrument": ("curved",), "covariates": ("w0",)},
}
METHODS = {
    "joint": {"match": "joint", "copula": "mixture", "confounding_degree": 2},
    "conditional": {"match": "conditional"},
    "smooth": {"basis": "smooth"},
    "no copula": {"copula": "none", "heterogeneity": 0.1, "basis": "spline:4"},
}


def evidence(frame, roles, method):
    columns = Columns(**{"instrument": ("z",), "treatment": "x", "outcome": "y"} | roles)
    prepared, options = prepare(frame, columns), Options(points=3, **method)
    (setup,) = set_up_groups(prepared, fit_bases(prepared, options, 0), options, fixed=False)
    return setup.evidence


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize("roles", ROLES.values(), ids=ROLES)
def test_the_size_of_a_chunk_moves_no_number(roles, method, monkeypatch):
    frame = table(2500)
    whole = evidence(frame, roles, method)
    monkeypatch.setattr(tall, "CHUNK", 700)
    assert list(differences("evidence", whole, evidence(frame, roles, method), 1e-7)) == []


@pytest.mark.parametrize("method", [{}, {"copula": "none", "heterogeneity": 0}], ids=str)
@pytest.mark.parametrize("roles", ROLES.values(), ids=ROLES)
def test_the_shortcuts_for_a_smooth_curve_move_no_number(roles, method, monkeypatch):
    """The long way takes every step, corrects every slope, and cuts no product into pieces."""

    def every_step(self):
        steps = self.standard_steps(self.ridge.straight)
        return steps, self.errors_nearby(steps, self.ridge.white)

    def correct_all(found, corrected, lengths):
        return corrected(found, np.full(len(found.estimates), True))

    frame, method = table(900), {"basis": "smooth"} | method
    frame["y"] += 2 * frame[roles.get("treatment", "x")] ** 2
    monkeypatch.setattr(estimator, "COLUMNS_AT_ONCE", 1)
    monkeypatch.setattr(small_sample, "NUMBERS_AT_ONCE", 1)
    short = evidence(frame, roles, method)
    assert short.slopes or "copula" in method
    monkeypatch.setattr(penalised.PenalisedEstimator, "_nearby", property(every_step))
    monkeypatch.setattr(penalised, "correct_shortest", correct_all)
    monkeypatch.setattr(estimator, "COLUMNS_AT_ONCE", 10**9)
    monkeypatch.setattr(small_sample, "NUMBERS_AT_ONCE", 10**9)
    assert list(differences("evidence", evidence(frame, roles, method), short, 1e-7)) == []


def test_the_straight_fit_and_the_shortest_are_corrected_and_most_others_are_not():
    """Each candidate stands for its length here, which the correction raises by up to a fifth."""
    rng = np.random.default_rng(0)
    plain, factors = rng.uniform([[1], [1]], [[3], [1.2]], (2, 18 * 30)).reshape(2, 18, 30)

    def corrected(found, which):
        return np.where(which.reshape(found.shape), found * factors, found)

    found, full = correct_shortest(plain, corrected, lambda one: one), plain * factors
    assert (found[0] == full[0]).all()
    assert (found.min(axis=0) == full.min(axis=0)).all()
    assert (found == plain).mean() > 0.7


def test_the_control_function_holds_few_columns_besides_the_controls(monkeypatch):
    """The 12 controls and their 26 non-linear terms are held. Each table of residuals has 19."""
    monkeypatch.setattr(tall, "CHUNK", 512)
    frame, roles = table(40_000, 12), {"covariates": tuple(f"w{at}" for at in range(12))}
    evidence(frame[:1000], roles, METHODS["conditional"])  # so that imports are not counted
    tracemalloc.start()
    try:
        evidence(frame, roles, METHODS["conditional"])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak / (8 * len(frame)) < 120


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_the_rows_are_freed_without_waiting_for_the_garbage_collector(method, monkeypatch):
    """A cycle of references would keep the rows of many samples in a loop over them."""
    monkeypatch.setattr(tall, "CHUNK", 300)

    def layouts():
        return sum(type(one) is layout.Layout for one in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = layouts()
        evidence(table(1000), {"covariates": ("w0",)}, method)
        assert layouts() == before
    finally:
        gc.enable()


def test_a_comparison_and_its_verification_each_compute_the_first_stage_once(monkeypatch, tmp_path):
    calls = Counter()

    def count(module, name):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.update([name]) or original(*given))

    once = {stage: ("Controls", "make_bins", "select_terms"), layout: ("adjust", "rank_finely")}
    for module, names in (*once.items(), (workspace, ("regress", "measure"))):
        for name in names:
            count(module, name)
    frame, path = table(1000), tmp_path / "comparison.json"
    ivbounds.compare(frame, formula="y ~ w0 + w1 | x ~ z").save(path)
    assert ivbounds.verify(path, frame)
    assert calls.pop("measure") == 2 * 3  # for a line, and for the quadratic at two degrees
    assert list(calls.values()) == [2] * 6
