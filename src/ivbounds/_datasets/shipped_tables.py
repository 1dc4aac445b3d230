"""The public tables that come with the package. shipped/README.md credits them."""

from pathlib import Path
from typing import get_args

import pandas as pd

from ivbounds._options.declaration import check_choice
from ivbounds._types import Example


def example_path(name: Example) -> Path:
    """The path of a shipped CSV file: "expenditure" or "colonial"."""
    check_choice("The example", name, get_args(Example))
    return Path(__file__).parent / "shipped" / f"{name}.csv"


def example(name: Example) -> pd.DataFrame:
    """A shipped table: "expenditure" or "colonial"."""
    return pd.read_csv(example_path(name))
