"""Slashes, and the chord symbols over them, for a player who improvises or comps."""

from copy import deepcopy
from xml.etree.ElementTree import Element

from practice.engraving.walking import Attributes, bars_of, fill, number, remove, transposed, walk
from scores.model import NEAR_QUARTERS, Bar, Part, Score
from scores.notation.document.elements import NOTE_VALUES, clef_element, element

Symbols = dict[int, list[tuple[Element, float]]]
"""By written bar: <harmony> elements at sounding pitch, each with its offset in quarters."""


def chord_symbols(sources: list[Element]) -> Symbols:
    """Each bar's come from the part that has most there."""
    symbols: Symbols = {}
    for source in sources:
        attributes = Attributes(source)
        for bar, measure in bars_of(source) if source.find(".//harmony") is not None else ():
            own = []
            for child, onset in walk(measure):
                attributes.take(child)
                if child.tag == "harmony":
                    offset = max(0.0, onset + number(child, "offset")) / attributes.divisions
                    own.append((moved_harmony(child, attributes.steps, attributes.semitones), offset))
            symbols[bar] = max(symbols.get(bar, []), own, key=len)
    return symbols


def moved_harmony(harmony: Element, steps: int, semitones: int) -> Element:
    moved = deepcopy(harmony)
    remove(moved, {"offset", "staff", "frame"})
    for pitch in (*moved.iterfind("root"), *moved.iterfind("bass")):
        if (step := pitch.findtext(f"{pitch.tag}-step", "").strip()) in tuple("CDEFGAB"):
            step, alter = transposed(step, number(pitch, f"{pitch.tag}-alter"), steps, semitones)
            pitch[:] = [element(f"{pitch.tag}-step", step), *[element(f"{pitch.tag}-alter", alter)] * bool(alter)]
    return moved


def tidy_symbols(source: Element) -> None:
    """Verovio would draw a natural for an alteration of 0, and the root that MusicXML makes "N.C." carry."""
    for harmony in list(source.iter("harmony")):
        for pitch in (*harmony.iterfind("root"), *harmony.iterfind("bass")):
            if not number(pitch, f"{pitch.tag}-alter"):
                remove(pitch, {f"{pitch.tag}-alter"})
        if harmony.findtext("kind", "").strip() == "none":
            harmony.tag, harmony.attrib = "direction", {"placement": "above"}
            harmony[:] = [element("direction-type", None, element("words", "N.C.")), *harmony.findall("offset")]


def make_chart(source: Element, clef: str) -> None:
    """Empty a <part> of one staff of its notes and its transposition, so that it can be filled with slashes."""
    attributes = Attributes(source)
    for index, measure in enumerate(source.iterfind("measure")):
        for child in measure.findall("attributes"):
            attributes.take(child)
            for fifths in child.iterfind("key/fifths"):
                fifths.text = str(
                    (attributes.fifths + 7 * attributes.semitones + 6) % 12 - 6
                    if attributes.semitones % 12
                    else attributes.fifths
                )
            remove(child, {"transpose", "clef", "measure-style", "staff-details"})
        timed = [
            (child, onset) for child, onset in walk(measure) if child.tag in ("attributes", "direction", "barline")
        ]
        fill(measure, timed)
        if not index:
            if measure.find("attributes") is None:
                measure.insert(0, element("attributes"))
            measure.findall("attributes")[0].append(clef_element(clef))


def draw_slashes(source: Element, score: Score, part: Part, symbols: Symbols) -> None:
    """In a <part> of one staff, give each bar of slashes its chord symbols, and slashes if the file has only rests."""
    bars = {bar.number: bar for bar in reversed(score.bars)}
    attributes = Attributes(source)
    for index, measure in bars_of(source):
        for child in measure:
            attributes.take(child)
        bar = bars.get(index)
        if bar is None or not any(map(part.has_slashes_at, score.beats_in(bar))):
            continue
        timed = [(child, onset) for child, onset in walk(measure) if child.tag not in ("backup", "forward")]
        closing = [entry for entry in timed if entry[0].tag == "barline" and entry[0].get("location") != "left"]
        timed = [entry for entry in timed if entry not in closing]
        if all(note.find("rest") is not None for note in measure.iterfind("note")):
            timed = [entry for entry in timed if entry[0].tag != "note"] + _slashes(score, bar, attributes.divisions)
        if measure.find("harmony") is None and not part.drums:
            written = -attributes.steps, -attributes.semitones
            timed += [(moved_harmony(each, *written), at * attributes.divisions) for each, at in symbols.get(index, [])]
        fill(measure, timed + closing)


def _slashes(score: Score, bar: Bar, divisions: float) -> list[tuple[Element, float]]:
    step, octave = "B", 4  # Verovio puts this on the middle line under any clef
    name = next(
        (name for name, quarters in NOTE_VALUES.items() if quarters <= bar.beat_quarters + NEAR_QUARTERS), "16th"
    )
    slashes = []
    for place in score.beats_in(bar):
        note = element(
            "note", None, element("unpitched", None, element("display-step", step), element("display-octave", octave))
        )
        note.extend([element("duration", bar.beat_quarters * divisions), element("type", name)])
        note.extend([element("dot")] * (NOTE_VALUES[name] < bar.beat_quarters))
        note.extend([element("stem", "none"), element("notehead", "slash")])
        slashes.append((note, (place - bar.start_quarters) * divisions))
    return slashes
