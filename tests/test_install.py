"""Installs outside the checkout, with no network: the environment gets links to exactly the
packages that the base install requires, and to nothing else."""

import json
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution, distributions
from pathlib import Path

import pytest
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.version import Version

pytestmark = pytest.mark.xdist_group("install")  # to share the wheel

FOOD_FLAGS = ["--instrument", "logwages", "--treatment", "logexp", "--outcome", "food", "--at", "5"]
# Runs a script on several command lines in one interpreter, and prints each status and message.
RUN_EACH = """
import contextlib, io, json, runpy, shlex, sys
script, *calls = sys.argv[1:]
for call in calls:
    sys.argv = [script, *shlex.split(call)]
    try:
        with contextlib.redirect_stderr(io.StringIO()) as message:
            runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        print(json.dumps([stop.code, message.getvalue()]))
"""


def run(*arguments, folder, check=True):
    return subprocess.run(
        list(map(str, arguments)), cwd=folder, capture_output=True, text=True, check=check
    )


def base_requirements(name, found):
    for text in distribution(name).requires or ():
        requirement = Requirement(text)
        needed = requirement.marker is None or requirement.marker.evaluate({"extra": ""})
        if needed and requirement.name not in found:
            found.add(requirement.name)
            base_requirements(requirement.name, found)
    return found


def install(kind, folder):
    """The package alone, in a new environment. Its folder of packages is returned."""
    source = folder / "source"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if kind == "git":
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
            run("git", *arguments, folder=source)
        target = f"git+{source.as_uri()}"
    else:
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", folder=source)
        target = next((source / "dist").glob("*.whl"))
    venv.create(folder / "env", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(folder / "env")}))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        packages,
        target,
        folder=folder,
    )
    shutil.rmtree(source)
    return packages


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """The environment's folder, and its packages, with links to the base requirements."""
    packages = install("wheel", folder := tmp_path_factory.mktemp("wheel"))
    for name in base_requirements("ivbounds", set()):
        package = distribution(name)
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(package.locate_file(top))
    return folder / "env", packages


def installed_files(packages):
    """The digest of each file, but for those that record how it was installed."""
    (package,) = distributions(name="ivbounds", path=[str(packages)])
    files = {str(file): file.hash.value for file in package.files if file.hash}
    return {name: one for name, one in files.items() if not name.endswith("direct_url.json")}


def test_an_install_from_git_has_the_wheels_files(from_wheel, tmp_path):
    expected = installed_files(from_wheel[1])
    assert "ivbounds/__init__.py" in expected
    assert installed_files(install("git", tmp_path)) == expected


def test_the_base_install_bounds_the_shipped_data_and_names_missing_extras(from_wheel, tmp_path):
    command = from_wheel[0] / "bin/python", from_wheel[1] / "bin/ivbounds"
    run(command[0], "-c", "from ivbounds import *; import ivbounds_workflow", folder=tmp_path)
    for module in ("torch", "jax", "snakemake", "sklearn"):
        assert run(command[0], "-c", f"import {module}", folder=tmp_path, check=False).returncode
    (tmp_path / "food.csv").write_text(
        run(*command, "example", "expenditure", folder=tmp_path).stdout
    )
    bound = (*command, "bound", "food.csv", *FOOD_FLAGS)
    assert "certified" in run(*bound, "--report", "page.html", folder=tmp_path).stdout
    assert "certified" in (tmp_path / "page.html").read_text()
    needs = {
        "--basis mlp:3": "mlp",
        "--basis gp:3": "gp",
        "--solver lagrangian --abs-tol 1": "lagrangian",
    }
    calls = [shlex.join(["bound", "food.csv", *FOOD_FLAGS, *flags.split()]) for flags in needs]
    outcomes = run(command[0], "-c", RUN_EACH, command[1], *calls, folder=tmp_path).stdout
    for line, extra in zip(outcomes.splitlines(), needs.values(), strict=True):
        status, message = json.loads(line)
        assert status == 2
        assert f"ivbounds[{extra}]" in message


def test_the_lowest_versions_follow_from_pyproject():
    lowest = runpy.run_path(str(ROOT / "envs/lowest.py"))["lowest"]
    pyproject = """
        [project]
        dependencies = ["numpy>=2.0", "formulaic<1.3, >= 1.1"]
        [project.optional-dependencies]
        mlp = ["torch>=2.4"]
        workflow = ["ivbounds[mlp]", "pydantic>=2.7", "snakemake>=9"]
        dev = ["pytest", "ruff"]
    """
    expected = ["numpy==2.0", "formulaic==1.1", "torch==2.13.0", "pydantic==2.7", "pytest"]
    assert lowest(pyproject, "# pins\nnumpy==2.4.6\ntorch==2.13.0\n") == expected
    with pytest.raises(SystemExit, match="numpy has no lowest version"):
        lowest(pyproject.replace("numpy>=2.0", "numpy"), "")


def test_formulaic_is_allowed_up_to_the_pinned_minor_version_only():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (one.specifier for one in map(Requirement, required) if one.name == "formulaic")
    pins = (ROOT / "envs/requirements.txt").read_text().splitlines()
    (pinned,) = (Version(one.split("==")[1]) for one in pins if one.startswith("formulaic=="))
    assert pinned in allowed
    assert f"{pinned.major}.{pinned.minor + 1}" not in allowed
