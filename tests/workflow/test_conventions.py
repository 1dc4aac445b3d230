"""The workflow as Snakemake's users run it: elsewhere, as a module, and with their own flags."""

import json
import os
import re
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
import yaml
from helpers import ROOT, ZXY, blocks, simulate
from running import checkout, rules_in, snakemake

import ivbounds
from ivbounds._records import load
from ivbounds._sample.sample import Prepared

SAMPLE = "results/samples/mine/sample.npz"


def own_data(folder, name, **keys):
    simulate("linear_strong", 300).to_csv(folder / name, index=False)
    config = {"datasets": {"mine": {"file": name, **ZXY, **keys}}}
    (folder / "mine.yaml").write_text(yaml.safe_dump(config))
    return "--configfile", "mine.yaml"


@pytest.mark.parametrize("name", ["./mine.csv", "-wave {1} {dataset} <results>.csv"])
def test_a_file_of_any_name_is_read_again_when_an_older_one_replaces_it(name, tmp_path):
    folder = checkout(tmp_path)
    config = own_data(folder, name)
    snakemake(folder, SAMPLE, *config)
    assert rules_in(snakemake(folder, SAMPLE, "-n", *config)) == set()
    simulate("linear_strong", 200).to_csv(folder / name, index=False)
    os.utime(folder / name, (0, 0))
    snakemake(folder, SAMPLE, *config)
    assert load(Prepared, folder / SAMPLE).rows_used == 200


def test_a_second_file_and_an_original_are_keyed_on_content_too(tmp_path):
    folder, target = checkout(tmp_path), "results/data/colonial/table.csv"
    config = own_data(folder, "mine.csv", outcome_file="{second}.csv")
    config += ("--config", "datasets={colonial: {file: ajr.csv}}")
    for rows in (300, 200):
        frame = simulate("linear_strong", rows, seed=1)
        frame.to_csv(folder / "{second}.csv")
        frame.set_axis(["logem4", "avexpr", "logpgp95"], axis=1).to_csv(folder / "ajr.csv")
        for name in ("{second}.csv", "ajr.csv"):
            os.utime(folder / name, (0, 0))
        assert rules_in(snakemake(folder, SAMPLE, target, *config)) == {"sample", "colonial_table"}


@pytest.mark.parametrize(("given", "place"), [("./out", "out"), ("a//b/", "a/b"), (".", ".")])
def test_the_results_folder_may_be_spelled_in_any_way(given, place, tmp_path):
    folder = checkout(tmp_path)
    config = "--config", f"results={given}", "only=colonial"
    assert "bounds_figure" in rules_in(snakemake(folder, "-n", *config))
    snakemake(folder, "--until", "sample", *config)
    assert (folder / place / "samples/colonial/sample.npz").exists()
    assert (folder / place / "logs/samples/colonial.log").exists()


def test_another_directory_takes_its_own_config_or_else_the_papers(tmp_path):
    folder = checkout(tmp_path / "repository")
    snakemake(folder, "--directory", ".test")
    assert ivbounds.verify(folder / ".test/results/bounds/small/linear/lagrangian/result.json")
    assert not (folder / ".test/results/bounds/expenditure").exists()
    snakemake(folder, "results/samples/colonial/sample.npz", "--directory", tmp_path / "empty")
    assert load(Prepared, tmp_path / "empty/results/samples/colonial/sample.npz").rows_used == 64
    assert not (folder / "results").exists()


@pytest.mark.parametrize(
    ("directive", "data", "results"),
    [
        ("", ".", "results"),
        ('prefix: "iv"', "iv", "iv/results"),
        ('pathvars: results="elsewhere"', ".", "elsewhere"),
    ],
)
def test_it_runs_as_the_manuals_module_of_another_workflow(directive, data, results, tmp_path):
    folder, parent = checkout(tmp_path / "ivbounds"), tmp_path / "study"
    (parent / data).mkdir(parents=True, exist_ok=True)
    dataset = {"file": "mine.csv", **ZXY, "points": 1, "latent": False, "compare": False}
    (parent / "config.yaml").write_text(
        yaml.safe_dump({"ivbounds": {"datasets": {"mine": dataset}}})
    )
    # The parent makes the data, by a rule that has the data set's name.
    (module,) = blocks(ROOT / "docs/config.md", "snakemake")
    maker = f'rule mine:\n    output: "{data}/mine.csv"\n    shell: "cp rows.csv {{output}}"\n'
    module = module.replace("    config:", f"    {directive}\n    config:")
    (parent / "Snakefile").write_text(maker.replace("./", "") + module)
    simulate("linear_strong", 300).to_csv(parent / "rows.csv", index=False)
    snakemake(folder, cwd=parent)
    assert (parent / results / "figures/exact/mine.png").exists()
    assert "Nothing to be done" in snakemake(folder, "-n", cwd=parent)
    simulate("linear_strong", 200).to_csv(parent / data / "mine.csv", index=False)
    os.utime(parent / data / "mine.csv", (0, 0))
    os.utime(parent / "rows.csv", (0, 0))
    assert "ivbounds_sample" in rules_in(snakemake(folder, "-n", cwd=parent))


def test_a_module_with_no_config_runs_the_paper(tmp_path):
    folder, parent = checkout(tmp_path / "ivbounds"), tmp_path / "study"
    (parent / "config").mkdir(parents=True)
    (parent / "config/config.yaml").write_text("of_the_parent: 1")
    (parent / "Snakefile").write_text(
        'module paper:\n    snakefile: "../ivbounds/Snakefile"\nuse rule * from paper\n'
    )
    assert "colonial_table" in rules_in(snakemake(folder, "-n", "colonial", cwd=parent))


@pytest.mark.parametrize(
    "flag",
    ["--set-resources=latent:slurm_partition=short", "--default-resources=slurm_partition=short"],
)
def test_a_sites_own_resources_leave_the_rules_needs_in_place(flag, tmp_path):
    target = "results/baselines/sigmoid/cubic/latent.csv"
    profile = "--profile", "workflow/profiles/slurm", "--executor", "dryrun"
    plan = snakemake(checkout(tmp_path), target, *profile, flag)
    (resources,) = re.findall(r"rule latent:.*?resources: (.*?)\n", plan, re.DOTALL)
    assert {"slurm_partition=short", "runtime=5", "mem_mb=1000"} <= set(resources.split(", "))


def test_the_conda_file_holds_the_pins_and_no_path():
    (*_, pip) = yaml.safe_load((ROOT / "envs/ivbounds.yaml").read_text())["dependencies"]
    assert all(re.fullmatch(r"[\w.-]+==[\w.+]+", pin) for pin in pip["pip"])
    assert f"numpy=={np.__version__}" in pip["pip"]


def test_a_job_needs_the_libraries_alone_and_no_resource_module(tmp_path):
    """As in a conda environment, where ivbounds is not installed, and as on Windows."""
    (tmp_path / "resource.py").write_text("raise ImportError")
    libraries = os.pathsep.join([str(tmp_path), sysconfig.get_path("purelib")])
    settings = json.dumps({"design": "sigmoid", "rows": 20, "seed": 0})
    job = [ROOT / "src/ivbounds_workflow/_jobs/__main__.py", "simulate", settings]
    files = ["--log", "log", "--table", "table.csv", "--truth", "truth.csv"]
    environment = os.environ | {"PYTHONPATH": libraries}
    subprocess.run([sys.executable, "-SP", *job, *files], cwd=tmp_path, env=environment, check=True)
    assert re.fullmatch(r"Used [\d.]+ s of CPU\.\n", (tmp_path / "log").read_text())
