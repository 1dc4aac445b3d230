"""Our bands beside those of `npiv`, by coverage and width. It prints a Markdown table.

It needs an environment with `pip install . moderndid==0.2.0`, and takes about six minutes.
"""

import statistics
from collections import defaultdict

import numpy as np
from moderndid import npiv

import ivbounds
from ivbounds.datasets import simulate, true_curve

ROWS, REPLICATIONS, POINTS = 5000, 40, 15
ADDITIVE = {"copula": "none", "heterogeneity": 0}


def bands(design, seed):
    """Each method's lower and upper limits on our default grid, and the truth there."""
    frame = simulate(design, ROWS, seed)
    z, x, y = frame.to_numpy().T
    at = np.linspace(*np.quantile(x, [0.025, 0.975]), POINTS)
    theirs = npiv(y, x[:, None], z[:, None], x_eval=at[:, None], seed=seed)
    chosen = f"spline:{len(theirs.beta)}"
    found = {"`npiv`": (theirs.h_lower, theirs.h_upper)}
    for name, options in {
        "additive noise, as many B-splines": ADDITIVE | {"basis": chosen},
        "additive noise, `spline:6`": ADDITIVE | {"basis": "spline:6"},
        "conditional, as many B-splines": {"match": "conditional", "basis": chosen},
        "conditional, `spline:6`": {"match": "conditional", "basis": "spline:6"},
        "conditional, `spline:9`": {"match": "conditional", "basis": "spline:9"},
        "marginal, `spline:6`": {"basis": "spline:6"},
    }.items():
        table = ivbounds.bound(instrument=z, treatment=x, outcome=y, at=at, **options).table
        found[name] = table["lower"].to_numpy(), table["upper"].to_numpy()
    return found, true_curve(design, at), len(theirs.beta)


def main():
    print("| design | method | coverage, % | median width |\n|---|---|---|---|")
    for design in ("sigmoid", "nonadditive_strong"):
        covered, widths, sizes = defaultdict(list), defaultdict(list), []
        for seed in range(REPLICATIONS):
            found, truth, size = bands(design, seed)
            sizes.append(size)
            for name, (lower, upper) in found.items():
                covered[name].append(bool(((lower <= truth) & (truth <= upper)).all()))
                widths[name].append(np.mean(upper - lower))
        for name in covered:
            shown = f"{name}, which chose {min(sizes)} to {max(sizes)}" if "npiv" in name else name
            cells = 100 * statistics.mean(covered[name]), np.nanmedian(widths[name])
            print("| {} | {} | {:g} | {:.3g} |".format(design, shown, *cells), flush=True)


if __name__ == "__main__":
    main()
