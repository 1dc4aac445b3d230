"""A repair to .xls files whose writers name a code page that their text is not in.

From Excel 97 on, text is Unicode whatever the CODEPAGE record says, but calamine believes the
record. The records are those of Microsoft's specification of the format, MS-XLS.
"""

import re
import struct

_WORKBOOK_OF_EXCEL_97 = re.compile(rb"\x09\x08\x10\x00\x00\x06\x05\x00")  # its BOF record
_CODE_PAGE, _UTF_16 = 0x42, 1200
_SECTOR = 64  # a stream starts at a multiple of this many bytes
_HEAD = 4096  # bytes of the stream, in which the record lies


def in_unicode(content: bytes) -> bytes:
    """The file, with that record naming UTF-16. An older workbook is left as it is."""
    repaired = bytearray(content)
    for start in (one.start() for one in _WORKBOOK_OF_EXCEL_97.finditer(content)):
        at, stop = start, 0 if start % _SECTOR else min(start + _HEAD, len(content) - 6)
        while at < stop:
            kind, size = struct.unpack_from("<HH", content, at)
            if (kind, size) == (_CODE_PAGE, 2):
                struct.pack_into("<H", repaired, at + 4, _UTF_16)
                break
            at += 4 + size
    return bytes(repaired)
