"""A hash of the code behind each job, so that editing a module reruns just the jobs that use it."""

import ast
import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]


@cache
def source_hash(job: str) -> str:
    digest = hashlib.sha256()
    for path in job_sources(job):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def job_sources(job: str) -> list[Path]:
    """The job's module, all that it imports from the package, and their templates."""
    found: set[Path] = set()
    waiting = [_ROOT / "ivbounds" / "_jobs" / f"{job}.py"]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports(path)
    return sorted(found | {page for path in found for page in _templates(path)})


@cache
def _imports(path: Path) -> list[Path]:
    modules = [
        module
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ivbounds")
        for module in (str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names))
    ]
    files = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return [file for file in files if file.is_file()]


@cache
def _templates(path: Path) -> list[Path]:
    return list(path.parent.glob(f"{path.stem}.*.jinja"))
