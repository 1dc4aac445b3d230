"""Run the examples of a page from the top, as a reader would, in the working directory."""

import contextlib
import io
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
IMAGE = re.compile(r"^!\[.*\]\((?:docs/)?figures/(.+)\)$", re.MULTILINE)


def run_page(page: Path, prelude: str = "") -> Iterator[tuple[str, str]]:
    """Each output that the page shows, with what the example before it printed.

    A shell block is run only if it calls ivbounds, and after the shell code `prelude`.
    """
    names: dict[str, object] = {}
    printed = ""
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh" and "ivbounds " in block:
            printed = _run("bash", "-ec", prelude + block)
        elif language == "r":
            Path("example.R").write_text(block, encoding="utf-8")
            printed = _run("Rscript", "example.R")
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as out:
                exec(block, names)
            printed = out.getvalue()
        elif language == "text":
            yield block, printed


def _run(*command: str) -> str:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = os.environ | {"PATH": path, "RETICULATE_PYTHON": sys.executable}
    run = subprocess.run(command, capture_output=True, text=True, env=settings, check=False)
    if run.returncode:
        raise RuntimeError(run.stderr)
    return run.stdout
