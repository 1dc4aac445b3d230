"""Telling a file's format from its first bytes. Its name plays no part."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from ivbounds._errors import InputError
from ivbounds._options.file_format import FileFormat
from ivbounds._table.arrow import read_feather, read_parquet
from ivbounds._table.labelled import read_labelled
from ivbounds._table.r_data import read_r
from ivbounds._table.raw import Raw
from ivbounds._table.text import read_text
from ivbounds._table.unpack import Unpacked
from ivbounds._table.workbook import read_workbook

_READERS: dict[bytes, tuple[str, Callable[..., Raw]]] = {
    rb"PAR1[\x00-\x1f]": ("Parquet", read_parquet),
    rb"ARROW1\0|FEA1\0|\xff{4}..\0\0": ("Feather", read_feather),
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": ("a workbook", read_workbook),
    rb"<stata_dta>|[f-s][\x01\x02]\x01": ("Stata", partial(read_labelled, "dta")),
    rb"\$FL[23]": ("SPSS", partial(read_labelled, "sav")),
    rb".{440,480}SPSSPORT": ("portable SPSS", partial(read_labelled, "por")),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS", partial(read_labelled, "sas7bdat")),
    rb"HEADER RECORD\*{7}LIB": ("SAS transport", partial(read_labelled, "xport")),
    rb"RD[ABX][23]\r?\n|[XB]\n[\0\x02\x03]\0\0|A\r?\n[23]\r?\n\d+\r?\n": ("R data", read_r),
}
# Asked only once a file has failed as text, since a header could start like any of these.
_FOREIGN = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "an image",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"SQLite format": "an SQLite database",
    rb".{8}DUCK": "a DuckDB database",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never opened because it can run code",
    rb"\x93NUMPY": "a NumPy array",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!": "a RAR archive",
    rb".{257}ustar": "a tar archive",
    rb"\x04\x22\x4d\x18": "compressed with LZ4",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalogue of formats",
    rb"version https://git-lfs": "a Git LFS pointer to data that were not fetched",
    rb"\{\\rtf": "an RTF document",
    rb"(\xef\xbb\xbf)?\s*(\{\s*\"|\[\s*[\[{])": "JSON",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "HTML or XML",
}


def read_content(content: Unpacked, wanted: Sequence[str], file_format: FileFormat) -> Raw:
    """The wanted columns of a file in any format."""
    head = content.head()
    for mark, (name, reader) in _READERS.items():
        if re.match(mark, head, re.DOTALL):
            try:
                return reader(content.file, wanted, file_format)
            except (InputError, MemoryError, KeyboardInterrupt):
                raise
            except BaseException as error:  # each library has its own, and Rust's are no Exception
                raise InputError(
                    f"The file starts as {name}, but cannot be read ({cause(error)}). It may be "
                    "damaged: save it again, or as CSV."
                ) from error
    try:
        return read_text(content.whole(), wanted, file_format.encoding)
    except InputError:
        for mark, name in _FOREIGN.items():
            if re.match(mark, head, re.DOTALL):
                raise InputError(
                    f"The file is {name}. ivbounds does not read that: save the table as CSV or "
                    "Parquet."
                ) from None
        raise


def cause(error: BaseException) -> str:
    """A library's complaint, short and on one line."""
    text = getattr(error, "strerror", None) or " ".join(str(error).split())
    return text.encode("ascii", "replace").decode()[:150].rstrip(".") or type(error).__name__
