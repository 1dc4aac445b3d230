"""Parquet and Feather files, and the Arrow arrays that they and other libraries' frames hold."""

import os
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc

from ivbounds._limits import SWELLING
from ivbounds._options.file_format import FileFormat
from ivbounds._table.raw import Raw, names_in_file
from ivbounds._table.unpack import check_growth
from ivbounds._types import Flags


def read_parquet(file: IO[bytes], wanted: Sequence[str], _: FileFormat) -> Raw:
    """Refuses a few bytes that stand for more rows than memory holds."""
    import pyarrow.parquet

    packed = file.seek(0, os.SEEK_END)
    parquet = pyarrow.parquet.ParquetFile(file)
    if (size := 8 * len(wanted) * parquet.metadata.num_rows) > SWELLING * packed:
        check_growth(size, packed)
    return from_arrow(parquet.schema_arrow.names, parquet.read, wanted)


def read_feather(file: IO[bytes], wanted: Sequence[str], _: FileFormat) -> Raw:
    """Arrow's file or stream, or Feather's first version."""
    import pyarrow.feather
    import pyarrow.ipc

    mark = file.read(4)
    file.seek(0)
    if mark == b"ARRO":
        header = pyarrow.ipc.open_file(file).schema.names
        return from_arrow(header, lambda names: _feather(file, names), wanted)
    table = _feather(file, None) if mark == b"FEA1" else pyarrow.ipc.open_stream(file).read_all()
    return from_arrow(table.column_names, table.select, wanted)


def _feather(file: IO[bytes], names: list[str] | None) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the format has a newer name
        return pyarrow.feather.read_table(file, names)


def from_arrow(
    header: Sequence[str], select: Callable[[list[str]], Any], wanted: Sequence[str]
) -> Raw:
    """`select` gives a table of the named columns alone."""
    found = names_in_file(wanted, header)
    table = select(list(dict.fromkeys(found.values())))
    # Parquet stores a category of numbers as plain numbers, and only pandas's note says otherwise.
    noted = (table.schema.pandas_metadata or {}).get("columns", ())
    factors = {one.get("field_name") for one in noted if one["pandas_type"] == "categorical"}
    cells = {
        name: series(table[own]).astype("category") if own in factors else series(table[own])
        for name, own in found.items()
    }
    return Raw(cells, np.arange(1, table.num_rows + 1), found)


def series(array: Any) -> "pd.Series[Any]":
    """An Arrow array in pandas, where a null does not turn integers into floats."""
    kind = array.type
    if pyarrow.types.is_dictionary(kind) and pyarrow.types.is_unsigned_integer(kind.index_type):
        # These are Polars's categories, which older releases of pyarrow cannot hand to pandas.
        array = array.cast(pyarrow.dictionary(pyarrow.int64(), kind.value_type, kind.ordered))
    if pyarrow.types.is_integer(array.type) and array.null_count:
        whole = pd.UInt64Dtype() if array.type == pyarrow.uint64() else pd.Int64Dtype()
        return array.to_pandas(types_mapper=lambda _: whole)
    return array.to_pandas()


def by_chunks(function: Callable[[Any], Any], array: Any) -> Any:
    """An Arrow kernel's result in NumPy. A kernel keeps to one core, so the chunks share them."""
    chunks = getattr(array, "chunks", ())
    if len(chunks) < 2:
        return np.asarray(function(array))
    with ThreadPoolExecutor(pyarrow.cpu_count()) as pool:
        return np.asarray(pyarrow.chunked_array(list(pool.map(function, chunks))))


def matching(text: Any, pattern: str) -> Flags:
    """The cells in which a regular expression finds a match."""
    return by_chunks(lambda some: pc.match_substring_regex(some, pattern).fill_null(False), text)
