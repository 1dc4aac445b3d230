"""Frozen dataclasses as versioned JSON, or as NPZ when they hold large arrays.

A record is an object of its fields, plus "record", the class's stored name. A field that is
absent takes its default, so a field may be added with one; any other change to what is stored needs
a new FORMAT_VERSION and a migration. Infinities and NaN are the strings "inf", "-inf" and "nan".
An array is {"shape", "dtype", "values"}; in NPZ it is {"array": member}, and the member
"record" holds the JSON. Notes are a list of sentences, with a list of their codes beside it:
"notes" has "notes_codes".
"""

import hashlib
import json
import math
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from ivbounds._errors import InputError
from ivbounds._files import PathLike, replacing, write_text
from ivbounds._limits import JSON_DEPTH
from ivbounds._notes import UNCODED, Note, Notes, migrated_note
from ivbounds._stored import stored_fields, stored_names

FORMAT_VERSION = 5
READABLE = (1, 2, 3, 4, 5)
_OF_THE_FILE = ("file_format", "accounts")
_CODES = "_codes"  # ends the key of the codes of some notes
# Turns JSON's brackets into 1 and −1, and deletes the rest.
_BRACKETS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff"), bytes({*range(256)} - {*b"[{]}"})

Record = TypeVar("Record")

# What a record of the wrong shape can make NumPy or Python raise.
MALFORMED = (
    ValueError,
    LookupError,
    ArithmeticError,
    AssertionError,
    TypeError,
    AttributeError,
    MemoryError,
    RecursionError,
)
_DAMAGED = (*MALFORMED, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error)


def save(record: object, path: PathLike) -> None:
    """As NPZ if the path ends so, and otherwise as JSON."""
    if Path(path).suffix != ".npz":
        write_text(path, dumps(record))
        return
    arrays: dict[str, Any] = {}
    text = json.dumps({"format_version": FORMAT_VERSION, **encode(record, arrays)})
    with replacing(path) as scratch:
        np.savez(scratch, record=np.array(text), **arrays)


def dumps(record: object, **derived: object) -> str:
    """`derived` entries are for other readers of the file; `load` passes over them."""
    content = {"format_version": FORMAT_VERSION, **encode(derived), **encode(record)}
    return json.dumps(content, allow_nan=False) + "\n"


def sealed(text: str) -> str:
    """A record's JSON, with a digest of its content."""
    return f'{{"digest": "{digest(text)}", {text[1:]}'


def digest(text: str | bytes) -> str:
    """SHA-256 of all but the key "digest". Spacing, key order and 1 for 1.0 do not matter."""
    content = json.loads(text, parse_int=float)
    content.pop("digest", None)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def load(kind: type[Record], path: PathLike) -> Record:
    """The record of this class that a file of any readable version holds."""
    return load_any([kind], path)


def load_any(kinds: Sequence[Any], path: PathLike) -> Any:
    """The same for whichever of these classes the file names, or else for the first."""
    kind = kinds[0]
    try:
        arrays: dict[str, Any] = {}
        if zipfile.is_zipfile(path):
            with np.load(path) as members:
                arrays = dict(members)
            stored = _parsed(str(arrays["record"]).encode())
        else:
            stored = _parsed(Path(path).read_bytes())
        version = stored["format_version"]
        if version in READABLE:
            kind = next((one for one in kinds if stored.get("record") in stored_names(one)), kind)
            return decode(kind, _migrated(stored), arrays)
    except _TooDeepError:
        raise InputError(
            f"{path} is nested more than {JSON_DEPTH} deep, which is the limit. It is not an "
            "ivbounds record."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except _DAMAGED as error:
        raise InputError(
            f"{path} is not a whole ivbounds {stored_names(kind)[0]} record ({error!r:.120}). "
            "Write it again."
        ) from error
    raise InputError(
        f"{path} has format version {version!r:.20}, and this release reads versions up to "
        f"{FORMAT_VERSION}. Upgrade ivbounds."
    )


def _migrated(stored: Any) -> Any:
    """Before version 5, every descent kept to the paper's plain rule.

    Otherwise later versions only added fields and classes, so the defaults migrate the rest.
    """
    method = stored.get("method")
    if stored["format_version"] < 5 and method and method.get("solver") == "lagrangian":
        method["descent"] = {**(method.get("descent") or {}), "restore": False}
    return stored


class _TooDeepError(Exception):
    pass


def _parsed(content: bytes) -> Any:
    if json.detect_encoding(content) != "utf-8":
        content = content.decode(json.detect_encoding(content)).encode()
    unescaped = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(b"".join(unescaped.split(b'"')[::2]).translate(*_BRACKETS), np.int8)
    if np.cumsum(marks).max(initial=0) > JSON_DEPTH:
        raise _TooDeepError
    return json.loads(content)


def content_of(record: object) -> Any:
    """The record, encoded, but for how its files were read and for the codes of its notes."""

    def is_content(key: str) -> bool:
        return key not in _OF_THE_FILE and not key.endswith(_CODES)

    def strip(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strip(one) for key, one in value.items() if is_content(key)}
        return [*map(strip, value)] if isinstance(value, list) else value

    return strip(encode(record))


def encode(value: Any, arrays: dict[str, Any] | None = None) -> Any:
    """Plain JSON values for `value`. Arrays go into `arrays` if it is given."""
    if is_dataclass(value):
        return _encode_record(value, arrays)
    if isinstance(value, np.ndarray):
        if arrays is not None:
            name = f"array_{len(arrays)}"
            arrays[name] = value
            return {"array": name}
        values = value.ravel().tolist()
        if not np.isfinite(value).all():
            values = encode(values)
        return {"shape": value.shape, "dtype": value.dtype.name, "values": values}
    if isinstance(value, tuple | list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, dict):
        return {key: encode(item, arrays) for key, item in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _encode_record(record: Any, arrays: dict[str, Any] | None) -> dict[str, Any]:
    kind: type = type(record)
    members: dict[str, Any] = {"record": stored_names(kind)[0]}
    for name, key in stored_fields(kind).items():
        value = getattr(record, name)
        if _hints(kind)[name] is Notes:
            members[key] = [str(note) for note in value]
            members[key + _CODES] = [note.code for note in value]
        elif not (isinstance(value, dict) and not value):  # which is a mapping's default
            members[key] = encode(value, arrays)
    return members


def decode(kind: Any, stored: Any, arrays: Mapping[str, Any] | None = None) -> Any:
    """The value of type `kind` that `encode` turned into `stored`."""
    if kind in (int, bool) and kind(stored) != stored:
        raise TypeError(f"{stored!r} is no {kind.__name__}")
    if kind in (float, int, str, bool):
        return kind(stored)
    if isinstance(kind, type) and is_dataclass(kind):
        return _decode_record(kind, stored, arrays)
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        if stored is None and NoneType in arguments:
            return None
        if is_dataclass(arguments[0]):
            named = {name: option for option in arguments for name in stored_names(option)}
            return decode(named[stored.get("record", next(iter(named)))], stored, arrays)
        return decode(arguments[0], stored, arrays)
    if origin is tuple:
        return tuple(decode(arguments[0], item, arrays) for item in stored)
    if origin is dict:
        return {key: decode(arguments[1], item, arrays) for key, item in stored.items()}
    if origin is Literal or kind is Any:
        if arguments and stored not in arguments:
            raise ValueError(f"{stored!r} is not one of {arguments}")
        return stored
    if "array" in stored:
        return (arrays or {})[stored["array"]]
    return np.array(stored["values"], dtype=stored["dtype"]).reshape(stored["shape"])


def _decode_record(kind: type, stored: Any, arrays: Mapping[str, Any] | None) -> Any:
    if "record" in stored and stored["record"] not in stored_names(kind):
        raise TypeError(f"it holds a {stored['record']}")
    hints = _hints(kind)
    members = {
        name: _decode_notes(stored[key], stored.get(key + _CODES))
        if hints[name] is Notes
        else decode(hints[name], stored[key], arrays)
        for name, key in stored_fields(kind).items()
        if key in stored
    }
    return kind(**members)


@cache
def _hints(kind: type) -> dict[str, Any]:
    """Each field's type. That of notes is `Notes` itself, since identity is quick to test."""
    return {name: Notes if hint == Notes else hint for name, hint in get_type_hints(kind).items()}


def _decode_notes(texts: Sequence[Any], codes: Sequence[Any] | None) -> Notes:
    """An older file has no codes. Saved again, it has only those that were recognised then."""
    pairs = zip([UNCODED] * len(texts) if codes is None else codes, map(str, texts), strict=True)
    return tuple(
        migrated_note(text) if code == UNCODED else Note(str(code), text) for code, text in pairs
    )
