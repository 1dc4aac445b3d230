"""A million rows with 12 controls, against pyfixest's 2SLS with robust errors."""

import argparse
import math
import statistics
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from timing import HEADER, ROOT, Row, at_most, run_process, show

PYFIXEST = ROOT / ".venv-pyfixest/bin/python"
ROWS, REPEATS = 1_000_000, 3
# Each call's words, and the most that it may take: a multiple of pyfixest's time, and GB.
TARGETS = {
    "bound": ("`bound`", 2, 1.0),
    "conditional": ("conditional `bound`", 3, 1.2),
    "compare": ("`compare`", 7, 1.5),
}


@dataclass(frozen=True)
class Contender:
    """One of the calls in `large_call.py`, and its table."""

    call: str
    rows: int
    log_normal: int = 0  # how many of the controls are so


@dataclass(frozen=True)
class Measurement:
    """The seconds of the call alone, the peak GB of its whole process, and its 2SLS slope."""

    seconds: float
    peak: float
    slope: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.peak:.3g} GB"


def measure(contender: Contender, pyfixest: Path) -> Measurement:
    python = pyfixest if contender.call == "pyfixest" else sys.executable
    script = ROOT / "benchmarks/large_call.py"
    _, peak, output = run_process(
        python, script, contender.call, contender.rows, contender.log_normal
    )
    seconds, slope = map(float, output.split()[-2:])
    return Measurement(seconds, peak, slope)


def in_turns(
    contenders: Sequence[Contender], repeats: int, pyfixest: Path
) -> dict[Contender, Measurement]:
    """The medians. Taking turns spreads a slow spell of the machine over all contenders."""
    rounds = [[measure(one, pyfixest) for one in contenders] for _ in range(repeats)]
    return {
        contender: Measurement(
            statistics.median(run.seconds for run in runs),
            statistics.median(run.peak for run in runs),
            statistics.median(run.slope for run in runs),
        )
        for contender, runs in zip(contenders, zip(*rounds, strict=True), strict=True)
    }


def against_pyfixest(
    rows: int = ROWS, repeats: int = REPEATS, pyfixest: Path = PYFIXEST
) -> Iterator[Row]:
    """Each call against pyfixest, and against itself on a tenth of the rows."""
    rival, skewed = Contender("pyfixest", rows), Contender("bound", rows, log_normal=3)
    own = [Contender(call, size) for size in (rows, rows // 10) for call in TARGETS]
    smooth = [Contender("smooth", size) for size in (rows, rows // 10)]
    found = in_turns([rival, *own, *smooth, skewed], repeats, pyfixest)
    reference = found[rival]
    for call, (words, times, memory) in TARGETS.items():
        ours = found[Contender(call, rows)]
        assert math.isclose(ours.slope, reference.slope, rel_tol=1e-8), (
            f"The 2SLS slope of {words} is {ours.slope}, and pyfixest's is {reference.slope}."
        )
        ratio = ours.seconds / reference.seconds
        yield (
            f"{words} against pyfixest's 2SLS, {rows:,} rows, 12 controls",
            str(ours),
            str(reference),
            f"{ratio:.1f} ×",
            f"≤ {times} ×, ≤ {memory:g} GB",
            ratio <= times and ours.peak <= memory,
        )
    for call, (words, _, _) in TARGETS.items():
        many, few = (found[Contender(call, size)].seconds for size in (rows, rows // 10))
        work = f"{words}, {rows:,} rows against {rows // 10:,}, 12 controls"
        yield at_most(work, many, few, "s", 11)
    ours, fewer = (found[one] for one in smooth)
    work = f"`bound` with a smooth curve, {rows:,} rows"
    conditional = found[Contender("conditional", rows)].seconds
    yield at_most(f"{work}, against conditional matching", ours.seconds, conditional, "s", 2)
    yield at_most(f"{work} against {rows // 10:,}: time", ours.seconds, fewer.seconds, "s", 11)
    yield at_most(f"{work} against {rows // 10:,}: memory", ours.peak, fewer.peak, "GB", 10)
    ours, normal = found[skewed], found[Contender("bound", rows)]
    work = f"`bound` with three log-normal controls against none, {rows:,} rows"
    yield work, str(ours), str(normal), f"{ours.seconds / normal.seconds:.1f} ×", "", None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=ROWS)
    parser.add_argument("--repeats", type=int, default=REPEATS)
    parser.add_argument("--pyfixest", type=Path, default=PYFIXEST, help="a Python that has it")
    given = parser.parse_args()
    if not given.pyfixest.exists():
        parser.error(f"{given.pyfixest} is absent. Run `make .venv-pyfixest/.installed`.")
    print(HEADER)
    show(against_pyfixest(given.rows, given.repeats, given.pyfixest.absolute()))


if __name__ == "__main__":
    main()
