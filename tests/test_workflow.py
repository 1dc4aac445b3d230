import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from inspect import signature
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, limits, simulate

import ivbounds
from ivbounds._datasets.designs import DESIGNS
from ivbounds._options import Options
from ivbounds._workflow.config import Dataset, DesignName, Question, parse_config, schema
from ivbounds._workflow.plan import Plan

TINY = ("--configfile", "config/tiny.yaml")


def checkout(folder):
    for name in ("workflow", "config", "envs", "src"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def snakemake(folder, *arguments, check=True):
    run = subprocess.run(
        [sys.executable, "-m", "snakemake", "--cores", "2", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder / "src")},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (run.returncode == 0) == check, run.stdout + run.stderr
    return run.stdout + run.stderr


def planned(folder, *arguments):
    return set(
        re.findall(
            r"^(?:local)?rule (\w+):", snakemake(folder, "-n", *TINY, *arguments), re.MULTILINE
        )
    )


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = checkout(tmp_path_factory.mktemp("tiny"))
    snakemake(folder, *TINY)
    return folder


@pytest.mark.xdist_group("tiny")
class TestTinyRun:
    def test_it_writes_every_bound_and_figure_and_no_pickle(self, built):
        results = built / "results" / "tiny"
        summary = pd.read_csv(results / "summary.csv")
        assert set(summary["basis"]) == {"linear", "mlp:2", "gp:2"}
        assert set(summary["status"]) == {"certified", "infeasible", "local"}
        for name in ("exact/tiny", "lagrangian/colonial", "paths", "explain/colonial/linear"):
            assert (results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        for path in results.glob("bounds/*/*/*/result.json"):
            assert ivbounds.verify(path)
        for path in results.rglob("*.npz"):
            with np.load(path, allow_pickle=False) as arrays:
                assert json.loads(str(dict(arrays)["record"]))["format_version"] == 2

    def test_a_finished_run_has_nothing_to_do(self, built):
        assert planned(built) == set()

    def test_a_setting_reruns_only_what_depends_on_it(self, built):
        jobs = planned(built, "--config", "node_budget=7")
        assert "exact_bound" in jobs
        assert not jobs & {"descent_bound", "programs", "mlp_basis", "sample", "kiv", "latent"}

    @pytest.mark.parametrize(
        ("module", "expected"),
        [
            ("_baselines/latent.py", {"latent", "bounds_figure", "all"}),
            ("_figures/explain.py", {"explain_figure", "all"}),
            ("_cli.py", set()),
        ],
    )
    def test_a_source_file_reruns_only_what_depends_on_it(self, built, module, expected):
        path = built / "src" / "ivbounds" / module
        original = path.read_text()
        path.write_text(original + "\nEDITED = True\n")
        jobs = planned(built)
        path.write_text(original)
        assert jobs == expected

    def test_one_core_gives_the_same_numbers_as_two(self, built):
        names = ["bounds/colonial/linear/lagrangian/x01.json", "bounds/tiny/mlp-2/exact/x00.json"]
        snakemake(
            built,
            *(f"again/{name}" for name in names),
            "--cores",
            "1",
            *TINY,
            "--config",
            "results=again",
        )
        for name in names:
            assert (built / "again" / name).read_bytes() == (
                built / "results/tiny" / name
            ).read_bytes()


def test_a_config_gives_the_same_bounds_as_python_whatever_the_names(tmp_path):
    folder, treatment = checkout(tmp_path), "it's $(touch made) {x} `touch made`"
    frame = (
        simulate("linear_strong", 600).rename(columns={"x": treatment}).assign(g=["a", "b"] * 300)
    )
    frame = frame.assign(firm=frame.index // 8, year=frame.index % 29, court=frame.index % 3)
    frame.to_csv(folder / "my $data's.csv", index=False)
    options = {
        "instrument": ["z", "court"],
        "categorical": "court",
        "absorb": ["firm", "year"],
        "cluster": ["firm", "year"],
        "treatment": treatment,
        "outcome": "y",
        "by": "g",
        "at": 2,
        "versus": 0,
        "shape": "increasing",
        "leak": 0.1,
    }
    config = {"latent": {"steps": 2}, "datasets": {"mine": {"file": "my $data's.csv", **options}}}
    (folder / "mine.yaml").write_text(yaml.safe_dump(config))
    snakemake(folder, "mine", "--configfile", "mine.yaml")
    stored = ivbounds.load(folder / "results/bounds/mine/quadratic/exact/result.json")
    np.testing.assert_allclose(limits(stored), limits(ivbounds.bound(frame, **options)), rtol=1e-6)
    assert ivbounds.verify(folder / "results/bounds/mine/quadratic/exact/result.json", frame)
    assert (folder / "results/figures/exact/mine.png").exists()
    assert (folder / "results/bounds/mine/quadratic/exact/report.html").exists()
    assert not (folder / "made").exists()


def test_the_colonial_rule_reads_the_authors_stata_file(tmp_path):
    folder, shipped = (
        checkout(tmp_path),
        ivbounds.example("colonial")[["logmort0", "risk", "loggdp"]],
    )
    shipped.set_axis(["logem4", "avexpr", "logpgp95"], axis=1).to_stata(folder / "ajr.dta")
    snakemake(
        folder,
        "results/data/colonial/table.csv",
        "--config",
        "datasets={colonial: {file: ajr.dta}}",
    )
    pd.testing.assert_frame_equal(pd.read_csv(folder / "results/data/colonial/table.csv"), shipped)


def test_an_unknown_key_stops_the_workflow_and_is_named(tmp_path):
    output = snakemake(
        checkout(tmp_path), "-n", "--config", "datasets={colonial: {binz: 3}}", check=False
    )
    assert "datasets.colonial.binz: unknown key" in output


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"datasets": {"a": {"design": "sigmoid", "basis": "wavelet"}}}, "Unknown basis"),
        ({"datasets": {"a": {"file": "a.csv"}}}, "instrument"),
        ({"datasets": {"a": {"design": "sigmoid", "solvers": "lagrangian"}}}, "confidence level"),
        ({"datasets": {"a b": {"design": "sigmoid"}}}, "pattern"),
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


def test_the_schema_and_the_three_doors_do_not_drift_apart():
    assert (ROOT / "workflow/schemas/config.schema.json").read_text() == schema(), (
        "run: make schema"
    )
    assert set(get_args(DesignName)) == set(DESIGNS)
    assert {*Question.model_fields, "basis"} == {field.name for field in fields(Options)}
    workflow_wide = {"frame", "solver", "seed", "node_budget", "progress"}
    assert set(signature(ivbounds.bound).parameters) - workflow_wide <= set(Dataset.model_fields)


def test_an_exact_job_imports_no_heavy_library():
    script = "import sys, ivbounds._jobs.exact_bound; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"torch", "sklearn", "jax", "pandas", "matplotlib"} & set(loaded.stdout.split())
