"""XML in any encoding, rightly or wrongly declared, to UTF-8."""

import codecs
import re

from scores.reading import guess_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_DECLARATION = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
_AS_WINDOWS_MEANS = {"shift_jis": "cp932", "windows-31j": "cp932", "iso-8859-1": "cp1252", "gb2312": "gb18030"}


def to_utf8(data: bytes) -> bytes:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace").encode()
    # Editors save as UTF-8 and leave the declaration as it was; no legacy text is valid UTF-8 by chance.
    if data.isascii() or _decode(data, "utf-8") is not None:
        return data
    declaration = _DECLARATION.search(data, 0, 200)
    name = declaration[1].decode().lower() if declaration else "utf-8"
    text = None if name.startswith("utf") else _decode(data, _AS_WINDOWS_MEANS.get(name, name))
    return (text or guess_text(data)).encode(errors="replace")


def _decode(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        return None
