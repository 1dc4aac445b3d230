"""Running the real workflow in a copy of the repository."""

import os
import re
import shutil
import subprocess
import sys

from helpers import ROOT

TINY = ("--configfile", "config/tiny.yaml")


def checkout(folder):
    for name in ("workflow", "config", "envs", "src", "profiles", ".test"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def snakemake(folder, *arguments, check=True, cwd=None):
    run = subprocess.run(
        [sys.executable, "-m", "snakemake", "--cores", "2", *arguments],
        cwd=cwd or folder,
        env=os.environ | {"PYTHONPATH": str(folder / "src")},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (run.returncode == 0) == check, run.stdout + run.stderr
    return run.stdout + run.stderr


def rules_in(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))
