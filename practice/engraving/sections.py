"""Long music is engraved in sections, so that the first page need not wait for the last."""

import math
from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from xml.etree.ElementTree import Element

from practice.engraving.walking import remove
from scores.model import Part, Score
from scores.notation.document.elements import element

SECTION_SYMBOLS = 700  # notes and empty bars, which Verovio engraves in about half a second
FEWEST_BARS = 12  # since each section ends in a page that is not full
_LASTING = ("divisions", "key", "time", "staves", "clef", "staff-details", "transpose")  # in MusicXML's order
# The file's own layout is dropped. So are its multi-bar rests, which a full score must not have.
_UNWANTED = {"print", "link", "bookmark", "image", "multiple-rest"}


def all_bars(score: Score) -> range:
    numbers = [bar.number for bar in score.bars]
    return range(min(numbers), max(numbers) + 1)


def sections_of(score: Score, parts: Sequence[Part]) -> list[range]:
    """Runs of written bars, of about equal weight. None begins in the middle of a rest."""
    bars, passes = all_bars(score), Counter(bar.number for bar in score.bars)
    notes = Counter(score.bar_at(note.place_quarters).number for part in parts for note in part.notes if note.principal)
    weights = [len(parts) + notes[bar] / max(1, passes[bar]) for bar in bars]
    each = sum(weights) / math.ceil(sum(weights) / SECTION_SYMBOLS)
    starts, weight = [bars.start], 0.0
    for bar, own in zip(bars, weights, strict=True):
        if weight >= each and notes[bar] and starts[-1] + FEWEST_BARS <= bar <= bars.stop - FEWEST_BARS / 2:
            starts.append(bar)
            weight = 0.0
        weight += own
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], bars.stop], strict=True)]


def copy_bars(source: Element, bars: range) -> Element:
    """A <part> of only these bars, which can stand alone. Each measure has the id bar-N."""
    measures = source.findall("measure")
    copy = Element("part", source.attrib)
    copy.extend(map(deepcopy, measures[bars.start - 1 : bars.stop - 1]))
    for each in copy.iter():
        remove(each, _UNWANTED)
        each.attrib.pop("color", None)  # colour is for our marks
        if each is not copy and each.tag != "instrument":
            each.attrib.pop("id", None)
    for bar, measure in zip(bars, copy, strict=False):
        measure.set("id", f"bar-{bar}")
    if len(copy) and len(copy) < len(measures):
        _restate_attributes(copy[0], measures[: bars.start - 1])
        _close_brackets(copy)
    return copy


def _restate_attributes(first: Element, earlier: list[Element]) -> None:
    """Give a section's first measure the key, clefs and so on that hold there."""
    opening = []
    for child in first:
        if child.tag == "note":
            break
        opening += [child] * (child.tag == "attributes")
    stated = [each for measure in earlier for each in measure.iterfind("attributes")] + opening
    in_force = {
        (sign.tag, sign.get("number", "1" if sign.tag == "clef" else "")): sign
        for attributes in stated
        for sign in attributes
        if sign.tag in _LASTING
    }
    if earlier:
        for attributes in opening:
            remove(attributes, set(_LASTING))
        signs = sorted(in_force.values(), key=lambda sign: _LASTING.index(sign.tag))
        first.insert(0, element("attributes", None, *map(deepcopy, signs)))


def _close_brackets(part: Element) -> None:
    """Verovio leaves out the bars under an ending that is never closed, and the line of such an octave sign."""
    ending: Element | None = None
    for barline in part.iter("barline"):
        for sign in barline.findall("ending"):
            if sign.get("type") != "start" and ending is None:
                barline.remove(sign)
            ending = sign if sign.get("type") == "start" else None
    if ending is not None:
        closing = element("ending", number=ending.get("number", "1"), type="discontinue")
        part[-1].append(element("barline", None, closing, location="right"))
    shifts = {
        (direction.findtext("staff", "1"), sign.get("number", "1")): sign
        for direction in part.iter("direction")
        for sign in direction.iterfind("direction-type/octave-shift")
    }
    for (staff, number), sign in shifts.items():
        if sign.get("type") != "stop":
            stop = element("octave-shift", type="stop", number=number, size=sign.get("size", "8"))
            part[-1].append(element("direction", None, element("direction-type", None, stop), element("staff", staff)))
