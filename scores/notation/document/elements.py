"""MusicXML elements: forgiving readings of their numbers and words, and making one."""

import unicodedata
from xml.etree.ElementTree import Element

NOTE_VALUES = {"whole": 4.0, "half": 2.0, "quarter": 1.0, "eighth": 0.5, "16th": 0.25, "32nd": 0.125}
ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
CLEFS = {
    "treble": ("G", 2, 0),
    "treble-8": ("G", 2, -1),
    "alto": ("C", 3, 0),
    "tenor": ("C", 4, 0),
    "bass": ("F", 4, 0),
}
"""Sign, line and octave."""
_LARGEST = 1e12
_LONGEST_TEXT = 200


def element(tag: str, text: object = None, /, *children: Element, **attributes: str) -> Element:
    made = Element(tag, attributes)
    made.text = None if text is None else f"{text:.10g}" if isinstance(text, float) else str(text)
    made.extend(children)
    return made


def clef_element(name: str) -> Element:
    sign, line, octave = CLEFS[name]
    change = [element("clef-octave-change", octave)] * bool(octave)
    return element("clef", None, element("sign", sign), element("line", line), *change)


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


def first_divisions(part: Element) -> float:
    """The divisions of a quarter at a part's start, even if they are stated late, or only the note values tell."""
    if stated := next((value for each in part.iter("divisions") if (value := real(each.text, 0)) > 0), None):
        return stated
    for note in part.iter("note"):
        quarters, duration = NOTE_VALUES.get(note.findtext("type", "").strip()), real(note.findtext("duration"), 0)
        if quarters and duration > 0 and all(note.find(tag) is None for tag in ("dot", "time-modification", "rest")):
            return duration / quarters
    return 1.0
