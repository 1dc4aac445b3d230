"""Compression, standard input, formats that cannot be read, and the limits."""

import bz2
import gzip
import io
import lzma
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest
from helpers import ROLE_FLAGS, command
from tables import assert_holds, binary_workbook, clean, grid, open_document, read, saved, zipped

from ivbounds import InputError
from ivbounds._table import unpack

CLEAN = clean()
TEXT = CLEAN.to_csv(index=False).encode()
COMMAND = [sys.executable, "-m", "ivbounds", "bound", *ROLE_FLAGS, "--at", "0", "--basis", "linear"]
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit and /dev/full")


def zstd(content):
    return pyarrow.compress(content, "zstd", asbytes=True)


def written(write):
    content = io.BytesIO()
    write(content)
    return content.getvalue()


PACKED = {
    "bzip2 at level 5": bz2.compress(TEXT, 5),
    "xz": lzma.compress(TEXT),
    "zstd in two frames": zstd(TEXT[:999]) + zstd(TEXT[999:]),
    "gzip in two members": gzip.compress(TEXT[:999]) + gzip.compress(TEXT[999:]),
    "zip from a Mac": zipped({"a/d.csv": TEXT, "__MACOSX/a/._d.csv": "x", "a/README.txt": "x"}),
    "workbook in a zip": zipped({"d.xlsx": written(CLEAN.to_excel)}),
    "parquet in gzip in a zip": zipped({"d.gz": gzip.compress(CLEAN.to_parquet())}),
}


@pytest.mark.parametrize("name", PACKED)
def test_a_compressed_file_is_read_whole_or_not_at_all(name, tmp_path):
    assert_holds(read(saved(tmp_path, PACKED[name])), CLEAN)
    with pytest.raises(InputError, match="cannot be read"):
        read(saved(tmp_path, PACKED[name][:-40]))


def test_one_of_several_files_in_a_zip_has_to_be_named(tmp_path):
    path = saved(tmp_path, zipped({"old.csv": TEXT[:2000], "waves/new.csv": TEXT}))
    with pytest.raises(InputError, match=r"2 files \('old.csv', 'waves/new.csv'\).*--sheet"):
        read(path)
    assert_holds(read(path, sheet="new.csv"), CLEAN)


@pytest.mark.parametrize("content", [TEXT, gzip.compress(CLEAN.to_parquet())], ids=range(2))
def test_a_dash_is_standard_input(content, tmp_path):
    piped = subprocess.run([*COMMAND, "-"], input=content, capture_output=True, check=True)
    assert piped.stdout.decode() == command(*COMMAND[3:], saved(tmp_path, TEXT)).out
    assert "only one of the two" in command(*COMMAND[3:], "-", "--outcome-file", "-").err


def tar(file):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        member = tarfile.TarInfo("d.csv")
        member.size = len(TEXT)
        archive.addfile(member, io.BytesIO(TEXT))


FOREIGN = {
    "a Python pickle": pickle.dumps(CLEAN),
    "a NumPy array": written(lambda file: np.savez(file, CLEAN)),
    "a tar archive": written(tar),
    "JSON": CLEAN.to_json(orient="records", lines=True),
    "HTML or XML": CLEAN.to_html(),
    "a PDF document": b"%PDF-1.7\n\xe2\xe3\xcf\xd3",
    "an SQLite database": b"SQLite format 3\0" + bytes(500),
    "a Git LFS pointer": "version https://git-lfs.github.com/spec/v1\noid sha256:0\n",
    "a document or a presentation": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "not text": np.random.default_rng(0).bytes(5000),
    "starts as SPSS": b"$FL2" + np.random.default_rng(0).bytes(5000),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_format_that_cannot_be_read_is_named_without_junk(name, tmp_path):
    run = command("bound", saved(tmp_path, FOREIGN[name]), *ROLE_FLAGS)
    assert (run.status, name in run.err) == (2, True), run.err
    assert run.err.isascii()
    assert "\\x" not in run.err


def workbook(path, stray_in):
    CLEAN.to_excel(path, index=False, sheet_name="data")
    book = openpyxl.load_workbook(path)
    book.create_sheet("other")["A1"] = "x"
    book["data"]["XFC1048575"].number_format = "0.00"
    book[stray_in]["XFD1048576"] = "x"
    book.save(path)
    return path


def test_a_vast_sheet_that_is_not_needed_blocks_nothing(tmp_path):
    assert_holds(read(workbook(tmp_path / "book.xlsx", "other")), CLEAN)


def constant_parquet(path):
    table = pyarrow.table(dict.fromkeys("zxy", np.zeros(10**6, np.int8)))
    with pyarrow.parquet.ParquetWriter(path, table.schema) as writer:
        for _ in range(100):
            writer.write_table(table)
    return path


FAR_ROW = (
    '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
    '<table:table-row><table:table-cell table:number-columns-repeated="999"/>'
    '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
)
PAST_A_LIMIT = {
    "5 GB of gzip": ("expands", lambda at: saved(at, gzip.compress(b"1,2,3\n" * 10**7) * 85)),
    "5 GB of zstd": ("expands", lambda at: saved(at, zstd(b"1,2,3\n" * 10**7) * 85)),
    "parquet": ("expands", lambda at: constant_parquet(at / "data")),
    "line": ("Line 122 is longer", lambda at: saved(at, gzip.compress(TEXT + b"1" * 17 * 10**6))),
    "layers": ("more than 3 times", lambda at: saved(at, zstd(zstd(zstd(zstd(TEXT)))))),
    "xlsx": ("column 16,384", lambda at: workbook(at / "book.xlsx", "data")),
    "ods": ("column 1,000", lambda at: saved(at, open_document(grid(CLEAN), FAR_ROW))),
    "xlsb": ("column 9,001", lambda at: saved(at, binary_workbook(grid(CLEAN), (), (10**6, 9000)))),
}


@posix
@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_file_past_a_limit_gets_one_line_under_a_cap_on_memory(name, tmp_path):
    message, write = PAST_A_LIMIT[name]
    capped = ["bash", "-c", 'ulimit -v 4000000; exec "$@"', "bash", *COMMAND, write(tmp_path)]
    run = subprocess.run(capped, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr.count("\n"), message in run.stderr) == (2, 1, True), run


def test_the_limit_on_size_holds_for_what_barely_grows(monkeypatch, tmp_path):
    path = saved(tmp_path, gzip.compress(TEXT))
    monkeypatch.setattr(unpack, "EXPANDED_BYTES", len(TEXT))
    assert_holds(read(path), CLEAN)
    monkeypatch.setattr(unpack, "EXPANDED_BYTES", len(TEXT) - 1)
    with pytest.raises(InputError, match="expands"):
        read(path)


@posix
def test_a_full_disk_gets_one_line(tmp_path):
    with Path("/dev/full").open("w") as full:
        run = subprocess.run(
            [*COMMAND, saved(tmp_path, TEXT)], stdout=full, stderr=subprocess.PIPE, check=False
        )
    message = b"ivbounds: error: Cannot write to standard output: No space left on device.\n"
    assert (run.returncode, run.stderr) == (2, message)
