"""Forgiving readings of the numbers and words in MusicXML elements."""

import unicodedata
from xml.etree.ElementTree import Element

_LARGEST = 1e12
_LONGEST_TEXT = 200


def real(text: str | None, default: float) -> float:
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return default
    return value if abs(value) < _LARGEST else default


def whole(text: str | None, default: int) -> int:
    return round(real(text, default))


def one_line(text: str | None) -> str:
    return unicodedata.normalize("NFC", " ".join((text or "").split())[:_LONGEST_TEXT])


def words_of(direction: Element) -> str:
    """Its text in one piece, since a change of font starts a new element."""
    return one_line(" ".join(words.text or "" for words in direction.iterfind("direction-type/words")))
