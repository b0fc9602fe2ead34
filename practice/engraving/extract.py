"""Cuts parts, staves or voices out of MusicXML, and gives notes and measures ids by which to find them in the SVG."""

import re
from collections.abc import Sequence
from copy import deepcopy
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from practice.engraving.chord_chart import Symbols, chord_symbols, draw_slashes, make_chart, tidy_symbols
from practice.engraving.long_rests import join_rests
from practice.engraving.model import DrawnNote, Layout
from practice.engraving.sections import all_bars, copy_bars
from practice.engraving.transposing import rewrite_for
from practice.engraving.voices import PlayedNotes, keep_voice
from practice.engraving.walking import Attributes, bars_of, fill, number, remove, walk
from scores.instruments import ACOUSTIC_BASS
from scores.model import Part, Score
from scores.notation.document.elements import element, words_of

_TEMPO_AND_REHEARSAL_MARKS = ("direction-type/metronome", "direction-type/rehearsal", "sound[@tempo]")
_FEEL = re.compile(r"\b(?:swing|shuffle|straight(?! mute))\b", re.IGNORECASE)


class Excerpt(NamedTuple):
    musicxml: str
    notes: list[DrawnNote]
    """They have no page or position yet."""
    joined_bars: dict[int, int]
    """For each later bar of a multi-bar rest, the first."""


def extract(notation: Element, score: Score, parts: Sequence[Part], layout: Layout) -> Excerpt:
    """MusicXML that holds only these parts and the layout's bars. `notation` is left as it is.

    Chords and Bass have no notation. They are drawn as slashes in the bars of the part that has the symbols.
    """
    originals, bars = notation.findall("part"), layout.bars or all_bars(score)
    owners = [[part for part in parts if part.source_part == index] for index in range(1, len(originals) + 1)]
    if not any(owners):
        owners[max(range(len(originals)), key=lambda index: len(originals[index].findall(".//harmony")))] = [parts[0]]
    has_slashes = any(part.slashes for part in parts)
    symbols = chord_symbols([copy_bars(source, bars) for source in originals]) if has_slashes else {}
    shown = [(copy_bars(source, bars), own) for source, own in zip(originals, owners, strict=True) if own]
    if not owners[0]:
        _copy_system_marks(copy_bars(originals[0], bars), shown[0][0])
    notes = []
    for source, own in shown:
        if len(own) == 1:
            _keep_part(source, score, own[0], symbols)
        notes += _assign_ids(source, score, own)
        if layout.instrument and len(source) and not own[0].drums:
            rewrite_for(source, own, layout.instrument)
        tidy_symbols(source)
    sources = [source for source, _ in shown]
    joined_bars = join_rests(sources[0]) if len(sources) == 1 else {}
    listing = _part_list(notation, sources, with_names=len(parts) > 1)
    return Excerpt(tostring(element(notation.tag, None, listing, *sources), encoding="unicode"), notes, joined_bars)


def _part_list(notation: Element, sources: list[Element], with_names: bool) -> Element:
    ids = {source.get("id") for source in sources}
    is_whole = len(sources) == len(notation.findall("part"))
    entries = [
        deepcopy(entry)
        for entry in notation.iterfind("part-list/*")
        if (is_whole if entry.tag == "part-group" else entry.get("id") in ids)
    ]
    for entry in entries if not with_names else ():
        remove(entry, {"part-name", "part-name-display", "part-abbreviation", "part-abbreviation-display"})
    return element("part-list", None, *entries)


def _keep_part(source: Element, score: Score, part: Part, symbols: Symbols) -> None:
    """Reduce a <part> to what this part plays of it."""
    if part.source_staff is not None or not part.source_part:
        _keep_staff(source, str(part.source_staff or 1))
    if not part.source_part:
        make_chart(source, "bass" if part.program == ACOUSTIC_BASS else "treble")
    if part.source_voice:
        keep_voice(source, PlayedNotes(score, part), is_upper=part.source_voice == 1)
    if part.slashes and part.staves == 1:
        draw_slashes(source, score, part, symbols)


def _assign_ids(source: Element, score: Score, owners: list[Part]) -> list[DrawnNote]:
    """Sets ids on the notes of a <part> that belong to one of `owners`. Returns those notes."""
    notes: list[DrawnNote] = []
    attributes = Attributes(source)
    voices = {part.number: PlayedNotes(score, part) for part in owners if part.source_voice and len(owners) > 1}
    swing = {
        (part.number, bar, round(offset, 2)): note.swing_quarters
        for part in owners
        for note in part.notes
        if note.swing_quarters
        for bar, offset in [score.locate(note.place_quarters, part.number)]
    }
    for bar, measure in bars_of(source):
        for child, position in walk(measure):
            attributes.take(child)
            if child.tag != "note" or child.find("rest") is not None:
                continue
            staff, offset = number(child, "staff", 1), position / attributes.divisions
            misfits = {
                part.number: voices[part.number].misfit(child, bar, offset, attributes) if part.number in voices else 0
                for part in owners
                if len(owners) == 1 or part.source_staff in (None, staff)
            }
            if fitting := [(misfit, owner) for owner, misfit in misfits.items() if misfit is not None]:
                owner = min(fitting)[1]
                name = f"note-{owner}-{bar}-{len(notes)}"
                child.set("id", name)
                grace, tied = child.find("grace") is not None, child.find("tie[@type='stop']") is not None
                pitch, delay = attributes.sounding_pitch(child), swing.get((owner, bar, round(offset, 2)), 0.0)
                notes.append(DrawnNote(name, 0, owner, bar, offset, pitch, grace, tied, swing_quarters=delay))
    return notes


def _system_marks(measure: Element) -> list[Element]:
    """The measure's tempo and rehearsal marks, which apply to all parts."""
    return [
        sign
        for sign in measure.iterfind("direction")
        if any(sign.find(path) is not None for path in _TEMPO_AND_REHEARSAL_MARKS) or _FEEL.search(words_of(sign))
    ]


def _copy_system_marks(top: Element, source: Element) -> None:
    """Copies tempo and rehearsal marks into `source` from the top part, where alone a full score has them."""
    for above, measure in zip(top.iterfind("measure"), source.iterfind("measure"), strict=False):
        if not _system_marks(measure):
            copies = [deepcopy(sign) for sign in _system_marks(above)]
            for sign in copies:
                remove(sign, {"staff", "offset", "voice"})
            start = next((index for index, child in enumerate(measure) if child.tag == "note"), 0)
            measure[start:start] = copies


def _keep_staff(source: Element, staff: str) -> None:
    """Removes every other staff from a <part>."""
    for attributes in source.iter("attributes"):
        attributes[:] = [child for child in attributes if child.get("number", staff) == staff]
        remove(attributes, {"staves", "part-symbol"})
        for child in attributes:
            child.attrib.pop("number", None)
    for measure in source.iterfind("measure"):
        _keep_staff_in(measure, staff)


def _keep_staff_in(measure: Element, staff: str) -> None:
    """Removes the other staves' notes from a measure, and rewrites <backup> and <forward> so that the rest keep
    their times."""
    notes = measure.findall("note")
    crossing = {note.findtext("voice") for note in notes if note.findtext("staff", "1") != staff}
    system_marks = _system_marks(measure)
    kept = []
    for child, onset in walk(measure):
        elsewhere = child.tag in ("note", "direction") and child.findtext("staff", "1") != staff
        if child.tag not in ("backup", "forward") and (not elsewhere or child in system_marks):
            remove(child, {"staff", "beam"} if child.findtext("voice") in crossing else {"staff"})
            kept.append((child, onset))
    fill(measure, kept)
