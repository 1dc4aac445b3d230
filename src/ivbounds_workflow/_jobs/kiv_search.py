"""Score a grid of KIV's penalties by a design's true curve."""

from functools import partial
from pathlib import Path

from ivbounds._datasets.designs import simulate, true_curve
from ivbounds._records import load
from ivbounds._sample.sample import Prepared
from ivbounds._table.write import write_csv
from ivbounds_workflow._studies.kiv_search import search_penalties

UNSEEN_ROWS = 1000


def main(prepared: Path, scores: Path, curves: Path, design: str, seed: int) -> None:
    """The errors are taken at fresh draws of the treatment."""
    unseen = simulate(design, UNSEEN_ROWS, [seed, 1])["x"].to_numpy()
    sample = load(Prepared, prepared).samples[0]
    tables = search_penalties(sample, partial(true_curve, design), unseen, seed)
    write_csv(tables[0], scores)
    write_csv(tables[1], curves)
