"""Measure every speed target side by side, and print a Markdown table: `make bench`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from baselines import dense_kiv, ordinary_descent
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

import ivbounds
from ivbounds._baselines.kiv import Kiv
from ivbounds._basis.fit import fit_basis
from ivbounds._datasets.designs import simulate
from ivbounds._moments.layout import NODES, node_ranks
from ivbounds._options.columns import Columns
from ivbounds._options.method import DEFAULT_NODE_BUDGET, Descent, Method
from ivbounds._options.question import Options
from ivbounds._options.tolerance import Tolerance
from ivbounds._program.setup import Setup, set_up
from ivbounds._sample.prepare import prepare
from ivbounds._solve.analyse import analyse
from ivbounds._solve.descent import Descender
from ivbounds._solve.exact import exact_bound
from ivbounds._solve.fit import assess_fit
from ivbounds._solve.pose import pose
from ivbounds_workflow._paper import SYNTHETIC

ROOT = Path(__file__).parents[1]
LADDER = [Tolerance(0.2, relative) for relative in (0.3, 0.2, 0.1, 0.05)]
COMMAND = [sys.executable, "-m", "ivbounds", "bound"]
ROLES = ["--instrument", "z", "--treatment", "x", "--outcome", "y"]
FOOD = ["--instrument", "logwages", "--treatment", "logexp", "--outcome", "food"]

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
        f"{ratio:.0f} ×",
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


def panel(design: str, basis: str) -> tuple[Setup, Options]:
    prepared = prepare(simulate(design, 5000, 0), Columns(("z",), "x", "y"))
    sample, options = prepared.samples[0], Options(basis, grid="range", bins=20)
    functions = fit_basis(sample, prepared.support, options, 0)
    return set_up(sample, prepared.support, functions, options, fixed=True), options


def baseline_seconds(basis: str) -> float:
    setup, _ = panel("linear_strong", basis)
    program, rank = setup.program(setup.band(LADDER[2])), setup.family.basis.rank
    solve = ordinary_descent(
        setup.family.basis(setup.layout.points.treatment).reshape(-1, NODES, rank),
        ndtri(node_ranks()),
        setup.objectives[9, :rank],
        np.append(program.lower, program.variance_lower),
        np.append(program.upper, program.variance_upper),
    )
    solve(2)  # compiles
    return seconds(partial(solve, Descent.rounds))


def exact_seconds(basis: str) -> float:
    """The mean over both ends at all 15 points of the four designs, where the family fits."""
    times = []
    for design in SYNTHETIC:
        setup, options = panel(design, basis)
        problem, fit = pose(setup, LADDER[2]), assess_fit(setup, LADDER[2], explain=False)
        solve = partial(exact_bound, problem, fit, budget=DEFAULT_NODE_BUDGET)
        if not fit.refuted:
            times += [seconds(partial(solve, index)) / 2 for index in range(options.points)]
    return statistics.mean(times)


def descent_seconds(basis: str, pool: int) -> float:
    setup, options = panel("linear_strong", basis)
    ladder = [pose(setup, tolerance) for tolerance in LADDER]
    method = Method("lagrangian", descent=Descent(pool=pool))

    def job() -> None:
        Descender(setup.sample, ladder, options, method).bounds(9)

    job()  # compiles
    return seconds(job) / (2 * len(LADDER))


def solvers() -> Iterator[Row]:
    for basis, functions, target in (
        ("linear", 2, 300),
        ("quadratic", 3, 300),
        ("spline:7", 7, 100),
    ):
        reference = baseline_seconds(basis)
        yield faster(f"exact, K = {functions}, per bound", exact_seconds(basis), reference, target)
        yield faster(
            f"lagrangian, K = {functions}, per bound",
            descent_seconds(basis, Descent.pool),
            reference,
            20,
        )
        if functions == 3:
            yield faster("the same with `pool: 0`", descent_seconds(basis, 0), reference, 20)


def kiv() -> Iterator[Row]:
    data = *simulate("sigmoid", 5000, 0).to_numpy().T, np.linspace(0, 1, 1000)
    ours = seconds(lambda: Kiv(*data).tuned())
    yield faster("KIV, N = 5,000, tuned", ours, seconds(lambda: dense_kiv(*data)), 50)


def scaling(work: str, small: tuple[float, float], large: tuple[float, float]) -> Iterator[Row]:
    yield at_most(f"{work}: time", large[0], small[0], "s", 11)
    *memory, target, met = at_most(f"{work}: memory", large[1], small[1], "GB", 11)
    yield memory[0], memory[1], memory[2], memory[3], f"{target}, < 2 GB", met and large[1] < 2


def command(folder: Path) -> Iterator[Row]:
    ours, _ = process(*COMMAND, ivbounds.example_path("expenditure"), *FOOD, repeats=5)
    imports, _ = process(sys.executable, "-c", "import pandas, scipy.optimize", repeats=5)
    yield at_most("the command, against importing pandas and SciPy", ours, imports, "s", 4)
    used = []
    for rows in (100_000, 1_000_000):
        simulate("nonadditive_strong", rows, 0).to_csv(folder / "rows.csv", index=False)
        used.append(process(*COMMAND, folder / "rows.csv", *ROLES))
    yield from scaling("1,000,000 rows of CSV against 100,000, confidence", *used)
    simulate("nonadditive_strong", 10_000_000, 0).to_parquet(folder / "rows.parquet")
    elapsed, peak = process(*COMMAND, folder / "rows.parquet", *ROLES, "--abs-tol", 0.2)
    yield (
        "10,000,000 rows of Parquet, fixed",
        f"{elapsed:.3g} s, {peak:.3g} GB",
        "",
        "",
        "< 4 GB",
        peak < 4,
    )


def comparing(folder: Path) -> Iterator[Row]:
    roles = {"instrument": "logwages", "treatment": "logexp", "outcome": "food"}
    data = ivbounds.example("expenditure")
    ours, default = (
        statistics.median(seconds(partial(call, data, **roles)) for _ in range(9))
        for call in (ivbounds.compare, ivbounds.bound)
    )
    yield at_most("`compare` against `bound`, in Python, expenditure data", ours, default, "s", 5)
    simulate("nonadditive_strong", 100_000, 0).to_csv(folder / "rows.csv", index=False)
    for name, given in (
        ("expenditure data", [ivbounds.example_path("expenditure"), *FOOD]),
        ("100,000 rows", [folder / "rows.csv", *ROLES]),
    ):
        ours, default = (
            process(*COMMAND[:-1], verb, *given, repeats=3)[0] for verb in ("compare", "bound")
        )
        yield at_most(f"the same as commands, {name}", ours, default, "s", 5)


def absorbing(folder: Path) -> Iterator[Row]:
    used = []
    for rows in (100_000, 1_000_000):
        rng = np.random.default_rng(0)
        levels = rng.integers(10_000, size=(2, rows))
        effects = rng.standard_normal(10_000)[levels].sum(axis=0)
        frame = simulate("linear_strong", rows, 0).add(effects, axis=0)
        frame.assign(g=levels[0], h=levels[1]).to_csv(folder / "rows.csv", index=False)
        used.append(process(*COMMAND, folder / "rows.csv", *ROLES, "--absorb", "g", "h"))
    yield from scaling("1,000,000 rows against 100,000, absorbing 2 × 10,000 levels", *used)


def breakdown() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    z, (confounder, noise) = rng.standard_normal((5000, 8)), rng.standard_normal((2, 5000))
    x = z.sum(axis=1) / 2 + confounder
    frame = pd.DataFrame(z).add_prefix("z").assign(x=x, y=x - confounder + noise)
    prepared = prepare(frame, Columns(tuple(frame)[:8], "x", "y"))
    options = Options(at=(-2.0, -1.0, 1.0, 2.0), versus=0.0)
    for name, tolerance in (
        ("confidence", Tolerance(confidence=0.95)),
        ("fixed", Tolerance(0.1, 0)),
    ):
        part = analyse(prepared, options, tolerance, Method()).parts[0]
        assert all(bound.breakdown for bound in part.bounds)
        solve = partial(exact_bound, part.problem, part.fit, budget=DEFAULT_NODE_BUDGET)
        alone, both = (
            sum(seconds(partial(solve, at % 4, options=given)) for at in range(20)) / 20
            for given in (None, options)
        )
        work = f"`breakdown_leak` against its bound, 8 instruments, {name}"
        yield at_most(work, 1e3 * (both - alone), 1e3 * alone, "ms", 3)


def dry_run(folder: Path) -> Iterator[Row]:
    datasets = yaml.safe_load((ROOT / "config/config.yaml").read_text())["datasets"]
    copies = {f"{name}_{copy}": one for name, one in datasets.items() for copy in range(10)}
    (folder / "large.yaml").write_text(yaml.safe_dump({"datasets": copies}))
    snakemake = [sys.executable, "-m", "snakemake", "-n", "--config", f"results={folder}/results"]
    default, _ = process(*snakemake)
    large, _ = process(*snakemake, "--configfile", folder / "large.yaml")
    yield at_most("a dry run with ten more copies of each data set", large, default, "s", 12)


def main() -> None:
    def show(rows: Iterator[Row]) -> None:
        for *cells, met in rows:
            print("|", " | ".join([*cells, "yes" if met else "**no**"]), "|", flush=True)

    os.environ["PJRT_NPROC"] = "1"  # every solver gets one core, as in a workflow job
    print("| work | measured | reference | ratio | target | met |\n|---|---|---|---|---|---|")
    with threadpool_limits(1):
        show(solvers())
        show(kiv())
        show(breakdown())
    with tempfile.TemporaryDirectory() as folder:
        show(command(Path(folder)))
        show(comparing(Path(folder)))
        show(absorbing(Path(folder)))
        show(dry_run(Path(folder)))


if __name__ == "__main__":
    main()
