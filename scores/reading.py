"""Getting at the bytes and the text of users' files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scores.errors import InputError
from scores.limits import MEGABYTE

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_JAPANESE = re.compile("[\u3040-\u30ff]|[\u4e00-\u9fff]{2}")
_STRAY_KANJI = re.compile("[a-z][\u4e00-\u9fff][a-z]|[\ue000-\uf8ff]")  # what other code pages look like in Shift_JIS
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff][\xe0-\xff]{3}")  # no Western word has four accented letters in a row


@contextmanager
def naming(source: Path | str) -> Iterator[None]:
    """Put the file's name before any complaint raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder. Give the name of a file in it.")
        if path.stat().st_size > limit_bytes:
            raise InputError(f"it is larger than the limit of {limit_bytes // MEGABYTE} MB. Save a piece of it.")
        with path.open("rb") as file:
            data = file.read(limit_bytes)
    except (FileNotFoundError, NotADirectoryError, ValueError) as error:
        raise InputError("there is no such file. Check its name and folder.") from error
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror or error}).") from error
    if not data:
        raise InputError("the file is empty. Save or export it again.")
    return data


def guess_text(data: bytes) -> str:
    """Text whose encoding nobody stated: UTF-8, else Shift_JIS, Cyrillic or Western Windows, whichever fits."""
    text = data.decode("utf-8", "surrogateescape")
    stray_bytes = len(data) - len(text.encode("utf-8", "ignore"))
    if 2 * stray_bytes <= len(text) - len(text.encode("ascii", "ignore")):  # UTF-8, with a few letters pasted in
        return _STRAY_BYTE.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)
    japanese = data.decode("cp932", "replace")
    if "\ufffd" not in japanese and _JAPANESE.search(japanese) and not _STRAY_KANJI.search(japanese):
        return japanese
    return data.decode("cp1251" if _CYRILLIC_WORD.search(data) else "cp1252", "replace")
