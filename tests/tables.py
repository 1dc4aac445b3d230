"""A clean table, ways to write it, and a short way to read it."""

import io
import struct
import warnings
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
from helpers import ROOT, ZXY

from ivbounds._options.columns import Columns
from ivbounds._options.declaration import pick
from ivbounds._options.file_format import FileFormat
from ivbounds._sample.select import select

FILES = ROOT / "tests/files"


def clean(rows=120, seed=0):
    rng = np.random.default_rng(seed)
    z, w, confounder, noise = rng.standard_normal((4, rows))
    x = z + confounder
    frame = pd.DataFrame({"z": z, "x": x, "y": 2 * x - confounder + noise, "w": w}).round(4)
    return frame.assign(g=np.arange(rows) % 3 + 1)


def read(source, **options):
    """The rows that `bound` would use, and the account of the others."""
    given = options if "formula" in options else ZXY | options
    roles = {name: value or None for name, value in pick(Columns, given).items()}
    lists = {name: roles[name] or () for name in ("instrument", "covariates", "absorb", "placebo")}
    if "formula" in options:
        roles |= {"treatment": None, "outcome": None}
        lists["instrument"] = ()
    columns = Columns.chosen(**roles | lists)
    terms = columns.terms()
    form = FileFormat(**pick(FileFormat, given))
    return select(source, columns, [terms.treatment, terms.outcome], form)


def assert_holds(found, frame):
    """The numbers of z, x and y, exactly."""
    np.testing.assert_array_equal(found.frame[[*"zxy"]], frame[[*"zxy"]])


def labels(found, name):
    return list(found.frame[name].cat.remove_unused_categories().cat.categories)


def saved(folder, content, name="data"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def stata(frame, path, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame.to_stata(path, write_index=False, **{"version": 118} | settings)
    return path


def grid(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def open_document(rows, more=""):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, str):
            text = f"<text:p>{escape(value)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value!r}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="one">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def binary_workbook(rows, merged=(), stray=None):
    """An .xlsb file. `merged` has (top, bottom, left, right), and `stray` is a (row, column)."""

    def record(kind, content=b""):
        def number(value):
            return bytes([value] if value < 128 else [value & 127 | 128, value >> 7])

        return number(kind) + number(len(content)) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(at, value):
        if isinstance(value, str):
            return record(6, struct.pack("<II", at, 0) + text(value))
        return b"" if value is None else record(5, struct.pack("<IId", at, 0, value))

    def row(number, cells):
        return record(0, struct.pack("<I13x", number)) + b"".join(cell(*one) for one in cells)

    cells = b"".join(row(number, enumerate(one)) for number, one in enumerate(rows))
    cells += row(stray[0], [(stray[1], 1)]) if stray else b""
    merges = b"".join(record(176, struct.pack("<4I", *one)) for one in merged)
    size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    listed = record(156, bytes(8) + text("rId1") + text("one"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def link(what, target):
        return (
            f'<Relationships><Relationship Id="rId1" Type="{kind}/{what}" Target="{target}"/>'
            "</Relationships>"
        )

    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": link("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": link("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": listed + record(144) + record(132),
            "xl/worksheets/sheet1.bin": size + record(145) + cells + record(146) + merges,
        }
    )


def survey(rows=240):
    """Columns of each kind that a formula or a subset treats in its own way."""
    rng = np.random.default_rng(3)
    frame = clean(rows).assign(
        v=rng.standard_normal(rows).round(3),
        age=rng.integers(18, 66, rows),
        g=rng.choice(["east", "north", "south", "west"], rows),
        h=rng.choice([*"abc"], rows),
        k=rng.integers(1, 5, rows),
        year=rng.integers(2001, 2007, rows),
        flag=rng.random(rows) < 0.6,
    )
    return frame.assign(
        f=frame["k"].astype("category"),
        gm=frame["g"].mask(rng.random(rows) < 0.15),
        wm=frame["w"].mask(rng.random(rows) < 0.15),
        km=frame["k"].mask(rng.random(rows) < 0.15),
    )


def assert_keeps(found, expected):
    """Exactly the rows that are flagged, of a frame or of a typed file."""
    np.testing.assert_array_equal(found.frame.index, 1 + np.flatnonzero(expected))
