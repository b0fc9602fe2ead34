"""A part written out for another instrument: in its key, its clef, and the octave in which it lies best."""

from collections.abc import Sequence
from statistics import fmean
from xml.etree.ElementTree import Element

from practice.engraving.chord_chart import moved_harmony
from practice.engraving.walking import Attributes, number, remove, restate_accidentals, transposed, walk
from scores.model import Part
from scores.notation.document.elements import clef_element, element
from scores.pupil_instruments import PupilInstrument

_LETTERS = "CDEFGAB"
_MIDDLE_C = 60
_MOST_SIGNS = 6  # in a key signature: past that, the same key is written with flats for sharps


def rewrite_for(source: Element, parts: Sequence[Part], instrument: PupilInstrument) -> None:
    """`parts` are what this <part> shows. Their whole range decides the octave, so all sections agree."""
    staves = max((round(number(each, "staves", 1)) for each in source.iter("attributes")), default=1)
    pitches = [
        [
            note.pitch
            for part in parts
            for note in part.notes
            if staves == 1 or (part.source_staff or note.staff) == staff
        ]
        for staff in range(1, staves + 1)
    ]
    octaves = {str(staff): instrument.octaves_for(own) for staff, own in enumerate(pitches, 1)}
    attributes, key = Attributes(source), None
    for index, measure in enumerate(source):
        if not index and measure.find("attributes/key") is None:
            measure.insert(0, element("attributes", None, element("key", None, element("fifths", 0))))
        first_fifths = None
        for child in list(measure):
            attributes.take(child)
            semitones = attributes.semitones - instrument.transposition_semitones
            steps, fifths = _interval(attributes.fifths, semitones)
            if child.tag == "attributes":
                key = _rewrite_attributes(child, fifths, key)
            elif child.tag == "harmony":
                child[:] = moved_harmony(child, steps, semitones)[:] + child.findall("offset")
            elif child.tag == "note":
                shift = octaves.get(child.findtext("staff", "1"), 0)
                _rewrite_note(child, steps + 7 * shift, semitones + 12 * shift)
                first_fifths = fifths if first_fifths is None else first_fifths
            elif child.find("direction-type/octave-shift") is not None:
                measure.remove(child)
        notes = [note for note, _ in sorted(walk(measure), key=lambda timed: timed[1]) if note.tag == "note"]
        for staff in octaves:
            restate_accidentals([note for note in notes if note.findtext("staff", "1") == staff], first_fifths or 0)
    opening = source.findall("measure/attributes")[0]
    for place, own in enumerate(pitches, 1):
        clef = clef_element(instrument.clef or ("treble" if fmean(own or [_MIDDLE_C]) >= _MIDDLE_C - 1 else "bass"))
        clef.set("number", str(place))
        opening.append(clef)


def _interval(fifths: int, semitones: int) -> tuple[int, int]:
    """The letters by which a shift of so many semitones moves a note in this key, and the new key's signature."""
    steps = round(semitones * 7 / 12)
    moved = fifths + 7 * semitones - 12 * steps
    while abs(moved) > max(_MOST_SIGNS, abs(fifths)):
        steps += 1 if moved > 0 else -1
        moved = fifths + 7 * semitones - 12 * steps
    return steps, moved


def _rewrite_attributes(attributes: Element, fifths: int, before: int | None) -> int:
    """A change to another clarinet needs no new key signature here, or may need one where the file has none."""
    remove(attributes, {"key", "clef", "transpose", "staff-details"})
    if fifths != before:
        attributes.insert(attributes.find("divisions") is not None, element("key", None, element("fifths", fifths)))
    return fifths


def _rewrite_note(note: Element, steps: int, semitones: int) -> None:
    remove(note.find("rest"), {"display-step", "display-octave"})
    pitch = note.find("pitch")
    if pitch is None or (step := pitch.findtext("step", "").strip()) not in tuple(_LETTERS):
        return
    letter, alter = transposed(step, number(pitch, "alter"), steps, semitones)
    octave = round(number(pitch, "octave", 4)) + (_LETTERS.index(step) + steps) // 7
    pitch[:] = [element("step", letter), *[element("alter", alter)] * bool(alter), element("octave", octave)]
    remove(note, {"accidental", "stem"})
    for notations in note.iterfind("notations"):
        remove(notations, {"technical"})  # fingerings, strings and bowings are the other instrument's
        for sign in notations.iterfind("ornaments"):
            remove(sign, {"accidental-mark"})
