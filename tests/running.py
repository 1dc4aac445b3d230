"""Running the real workflow in a copy of the repository."""

import atexit
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from helpers import ROOT

TINY = ("--configfile", "config/tiny.yaml")
# What a forked interpreter has imported already. Nearly every job needs the basic ones.
BASIC_LIBRARIES = ("numpy", "pandas", "scipy.sparse", "scipy.special")
ALL_LIBRARIES = (
    *BASIC_LIBRARIES,
    *("clarabel", "formulaic", "jax", "jinja2", "pydantic.main", "threadpoolctl"),
    *("pyarrow.csv", "pyarrow.pandas_compat", "scipy.interpolate", "scipy.optimize", "scipy.stats"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
    *("snakemake.cli", "snakemake.report.html_reporter", "snakemake_executor_plugin_slurm"),
    *("argparse_dataclass", "dpath", "platformdirs", "smart_open", "yte"),
)


def checkout(folder):
    for name in ("workflow", "config", "envs", "src", "profiles", ".test"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


@cache
def warm_python(libraries):
    """The program that `warm_python.py` describes. Its server lasts as long as this process."""
    atexit.register((stack := ExitStack()).close)
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    address, program = str(folder / "socket"), folder / "python"
    caller = shlex.join([sys.executable, "-IS", str(ROOT / "tests/warm_python.py"), address])
    program.write_text(f'#!/bin/sh\nexec {caller} "$@"\n')
    program.chmod(0o700)
    serve = [sys.executable, "-I", ROOT / "tests/warm_server.py", address, program, *libraries]
    server = subprocess.Popen(serve, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert stack.enter_context(server).stdout.readline() == b"ready\n"
    return program


def snakemake(folder, *arguments, check=True, cwd=None, preloaded=ALL_LIBRARIES):
    """Each job finds the `preloaded` libraries imported. With none, it is a new interpreter.

    Unless all are preloaded, XLA has its own settings, as in a user's run.
    """
    python = warm_python(preloaded) if preloaded else sys.executable
    environment = os.environ | {"PYTHONPATH": str(folder / "src")}
    environment.pop("PJRT_NPROC", None)  # a job must limit XLA's threads by itself
    if preloaded != ALL_LIBRARIES:
        environment.pop("XLA_FLAGS", None)
    run = subprocess.run(
        [python, "-m", "snakemake", "--cores", "2", *arguments],
        cwd=cwd or folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (run.returncode == 0) == check, run.stdout + run.stderr
    return run.stdout + run.stderr


def rules_in(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))
