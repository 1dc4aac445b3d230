"""Clocks, and the rows of the table."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).parents[1]

Row = tuple[str, str, str, str, str, bool]  # work, ours, reference, ratio, target, met


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def process(*arguments: object, repeats: int = 1) -> tuple[float, float]:
    """Median seconds and peak GB. A small parent keeps this process's own size out of the peak."""
    parent = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    call = [sys.executable, "-c", parent, *map(str, arguments)]
    runs = [subprocess.check_output(call, cwd=ROOT).split() for _ in range(repeats)]
    unit = 1e9 if sys.platform == "darwin" else 1e9 / 1024
    return statistics.median(float(run[0]) for run in runs), max(int(run[1]) for run in runs) / unit


def faster(work: str, ours: float, reference: float, target: int) -> Row:
    ratio = reference / ours
    return (
        work,
        f"{1e3 * ours:,.1f} ms",
        f"{reference:.3g} s",
        f"{ratio:,.{int(ratio < 10)}f} ×",
        f"≥ {target} ×",
        ratio >= target,
    )


def at_most(work: str, ours: float, reference: float, unit: str, target: int) -> Row:
    ratio = ours / reference
    return (
        work,
        f"{ours:.3g} {unit}",
        f"{reference:.3g} {unit}",
        f"{ratio:.1f} ×",
        f"≤ {target} ×",
        ratio <= target,
    )
