"""Our bands beside those of `npiv`, by coverage and width. It prints a Markdown table.

It needs an environment with `pip install . moderndid==0.2.0`, and takes some minutes.
"""

from collections import defaultdict

import numpy as np
from moderndid import npiv

import ivbounds
from ivbounds.datasets import simulate, true_curve

ROWS, POINTS = 5000, 15
REPLICATIONS = {"sigmoid": 30, "nonadditive_strong": 10}  # a fit of the second can take minutes
CURVATURES = {"sigmoid": 256, "nonadditive_strong": 0.6}
MOST_FUNCTIONS = 9  # npiv chooses over a hundred in some runs
ADDITIVE = {"copula": "none", "heterogeneity": 0}


def bands(design, seed):
    """Each method's limits on our default grid and whether it warns, and the truth there."""
    frame = simulate(design, ROWS, seed)
    z, x, y = frame.to_numpy().T
    at = np.linspace(*np.quantile(x, [0.025, 0.975]), POINTS)
    theirs = npiv(y, x[:, None], z[:, None], x_eval=at[:, None], seed=seed)
    chosen = f"spline:{min(len(theirs.beta), MOST_FUNCTIONS)}"
    found = {"`npiv`": (theirs.h_lower, theirs.h_upper, False)}
    for name, options in {
        "`smooth`, with M by the rule": {"basis": "smooth"},
        "`smooth`, with the true M": {"basis": "smooth", "max_curvature": CURVATURES[design]},
        "additive noise, as many B-splines": ADDITIVE | {"basis": chosen},
        "conditional, as many B-splines": {"match": "conditional", "basis": chosen},
        "conditional, `spline:6`": {"match": "conditional", "basis": "spline:6"},
        "marginal, `spline:6`": {"basis": "spline:6"},
    }.items():
        result = ivbounds.bound(instrument=z, treatment=x, outcome=y, at=at, **options)
        warned = any(word in result.summary() for word in ("Warning", "rejected"))
        found[name] = *result.table[["lower", "upper"]].to_numpy().T, warned
    return found, true_curve(design, at), len(theirs.beta)


def main():
    print(
        "| design | method | coverage, % | warned or rejected, % | median width |\n"
        + "|---" * 5
        + "|"
    )
    for design, replications in REPLICATIONS.items():
        runs, sizes = defaultdict(list), []
        for seed in range(replications):
            found, truth, size = bands(design, seed)
            sizes.append(size)
            for name, (lower, upper, warned) in found.items():
                covered = ((lower <= truth) & (truth <= upper)).all()
                runs[name].append((100 * covered, 100 * warned, np.mean(upper - lower)))
        for name, table in runs.items():
            shown = (
                f"{name}, with {min(sizes)} to {max(sizes)} functions" if "npiv" in name else name
            )
            covered, warned, widths = np.transpose(table)
            cells = covered.mean(), warned.mean(), np.nanmedian(widths)
            print(
                "| {} | {} | {:.0f} | {:.0f} | {:.3g} |".format(design, shown, *cells), flush=True
            )


if __name__ == "__main__":
    main()
