"""The forms in which data may be given."""

import os
from collections.abc import Mapping

import pandas as pd
from numpy.typing import ArrayLike

from ivbounds._errors import InputError
from ivbounds._files import PathLike

Data = pd.DataFrame | Mapping[str, ArrayLike] | PathLike
Source = pd.DataFrame | PathLike


def as_source(data: Data) -> Source:
    """A frame or a path. A mapping of columns becomes a frame."""
    if isinstance(data, pd.DataFrame | str | os.PathLike):
        return data
    try:
        return pd.DataFrame(data)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The data must be a DataFrame, equal-length columns or a path ({error})."
        ) from error
