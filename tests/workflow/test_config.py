import pytest
import yaml
from helpers import ROOT

import ivbounds
from ivbounds_workflow._config.config import parse_config
from ivbounds_workflow._plan import Plan


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"datasets": {"a": {"design": "sigmoid", "basis": "wavelet"}}}, "Unknown basis"),
        ({"datasets": {"a": {"file": "a.csv"}}}, "instrument"),
        ({"datasets": {"a": {"design": "sigmoid", "solvers": "lagrangian"}}}, "confidence level"),
        ({"datasets": {"a b": {"design": "sigmoid"}}}, "pattern"),
        ({"datasets": {"a": {"design": "sigmod"}}}, "design must be one of"),
        ({"datasets": {"a": {"design": "sigmoid", "curve_limit": "f(0)"}}}, "curve_limit"),
        ({"datasets": {"a": {"design": "sigmoid", "compare": {"basis": "x"}}}}, "Unknown basis"),
        ({"datasets": {"a": {"design": "sigmoid", "sensitivity": "bins"}}}, "sensitivity.0.vary"),
        ({"datasets": {"a": {"design": "sigmoid", "sensitivity": ["leak"] * 2}}}, "twice"),
        ({"baselines": {"mine": "no function"}}, "pattern"),
        ({"datasets": {"a": {"design": "sigmoid", "labels": {"w": "dose"}}}}, "labels: 'w'"),
        ({"only": "absent"}, "'absent'"),
        ({"descent": {"order": 9}}, "order"),
    ],
)
def test_a_bad_config_is_refused_at_load(config, message):
    with pytest.raises(ivbounds.InputError, match=message):
        parse_config(config)


def test_the_default_config_has_the_papers_23_panels_for_each_solver():
    plan = Plan(parse_config(yaml.safe_load((ROOT / "config/config.yaml").read_text())))
    expected = {"synthetic": 12, "expenditure": 3, "sigmoid": 3, "small_data": 4, "colonial": 1}
    for solver in ("exact", "lagrangian"):
        assert {name: len(plan.panels(name, solver)) for name in expected} == expected
    assert "results/claims.csv" in plan.all_targets()
    compared = [path for path in plan.all_targets() if "/compare/" in path and path.endswith("png")]
    assert compared == [
        f"results/figures/compare/{name}.png" for name in ("expenditure", "colonial")
    ]


def test_an_own_data_set_with_one_of_the_papers_names_gets_no_claims():
    plan = Plan(parse_config({"datasets": {"sigmoid": {"design": "linear_weak"}}}))
    assert "results/claims.csv" not in plan.all_targets()
