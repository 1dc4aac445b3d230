"""Score a grid of KIV's penalties by a design's true curve."""

from pathlib import Path

from ivbounds._datasets.designs import DESIGNS
from ivbounds._jobs.runner import run
from ivbounds._records import load
from ivbounds._sample.sample import Study
from ivbounds._studies.kiv_search import search_penalties
from ivbounds._table.write import write_csv

UNSEEN_ROWS = 1000


def main(study: Path, scores: Path, curves: Path, design: str, seed: int) -> None:
    unseen = DESIGNS[design].simulate(UNSEEN_ROWS, [seed, 1])["x"].to_numpy()
    tables = search_penalties(load(Study, study).samples[0], DESIGNS[design].truth, unseen, seed)
    write_csv(tables[0], scores)
    write_csv(tables[1], curves)


if __name__ == "__main__":
    run(main)
