"""XML in any encoding, rightly or wrongly declared, to UTF-8."""

import codecs
import re
from collections import deque
from collections.abc import Iterator

from scores.limits import MEGABYTE
from scores.text import guess_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_DECLARATION = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
_DECLARATION_BYTES = 200
_AS_WINDOWS_MEANS = {"shift_jis": "cp932", "windows-31j": "cp932", "iso-8859-1": "cp1252", "gb2312": "gb18030"}


def to_utf8(data: bytes) -> bytes:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return b"".join(text.encode() for text in _pieces(data, encoding, "replace"))
    # Editors save as UTF-8 and leave the declaration as it was; no legacy text is valid UTF-8 by chance.
    if _fits(data, "utf-8"):
        return data
    declaration = _DECLARATION.search(data, 0, _DECLARATION_BYTES)
    declared = declaration[1].decode().lower() if declaration else "utf-8"
    encoding = _AS_WINDOWS_MEANS.get(declared, declared)
    if encoding.startswith("utf") or not _fits(data, encoding):
        return guess_text(data).encode()
    return b"".join(text.encode(errors="replace") for text in _pieces(data, encoding, "strict"))


def _fits(data: bytes, encoding: str) -> bool:
    try:
        b"<".decode(encoding)  # refuses the codecs that are not for text
        deque(_pieces(data, encoding, "strict"), maxlen=0)
    except (UnicodeError, LookupError):
        return False
    return True


def _pieces(data: bytes, encoding: str, errors: str) -> Iterator[str]:
    """In pieces, because the whole text can take four times the memory of its bytes."""
    return codecs.iterdecode((data[at : at + MEGABYTE] for at in range(0, len(data), MEGABYTE)), encoding, errors)
