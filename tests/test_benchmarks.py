"""The benchmark's references give right answers, and its checks of them can fail."""

import importlib

import pytest
from helpers import ROOT


@pytest.fixture
def solvers(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("solvers")


def test_the_ordinary_descent_reaches_the_exact_limit(solvers, monkeypatch):
    assert callable(solvers.reference("quadratic"))
    monkeypatch.setattr(solvers, "ordinary_descent", lambda *_: lambda rounds: 0.0)
    with pytest.raises(AssertionError, match="from the limit"):
        solvers.reference("quadratic")


def test_the_dense_kiv_gives_our_curve(solvers, monkeypatch):
    assert len(list(solvers.kiv(600))) == 1
    monkeypatch.setattr(solvers, "dense_kiv", lambda z, x, y, at: 0 * at)
    with pytest.raises(AssertionError, match="apart"):
        list(solvers.kiv(600))
