"""One voice of a shared staff, drawn by itself. Its notes are those of the notation that its part plays."""

from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple
from xml.etree.ElementTree import Element

from practice.engraving.walking import Attributes, bars_of, fill, number, remove, restate_accidentals, walk
from scores.model import Ornament, Part, Score
from scores.notation.document.elements import NOTE_VALUES, element

_NEAR_QUARTERS = 0.02
_OF_THE_CHORD = ("slur", "tuplet", "fermata", "articulations", "dynamics")


class _Played(NamedTuple):
    start_quarters: float
    """From the barline, and negative for a note that is tied over it."""
    end_quarters: float
    pitch: int
    grace: bool


class PlayedNotes:
    """A part's notes by written bar."""

    def __init__(self, score: Score, part: Part) -> None:
        self._bars: defaultdict[int, set[_Played]] = defaultdict(set)
        for note in part.notes:
            if note.principal or note.ornament is Ornament.GRACE:
                start, end = note.place_quarters - note.swing_quarters, note.place_quarters + note.written_quarters
                for bar in score.bars[score.bar_index(start) : score.bar_index(end - _NEAR_QUARTERS) + 1]:
                    span = start - bar.start_quarters, end - bar.start_quarters
                    self._bars[bar.number].add(_Played(*span, note.pitch, not note.principal))

    def misfit(self, note: Element, bar: int, offset_quarters: float, attributes: Attributes) -> float | None:
        """None if the part does not play this <note>. Otherwise by how many quarters their lengths differ."""
        pitch, is_grace = attributes.sounding_pitch(note), note.find("grace") is not None
        end = offset_quarters + number(note, "duration") / attributes.divisions
        goes_on = any(note.find(path) is not None for path in ("tie[@type='stop']", "notations/tied[@type='stop']"))
        return min(
            (
                abs(played.end_quarters - end)
                for played in self._bars[bar]
                if (played.pitch, played.grace) == (pitch, is_grace)
                and played.start_quarters - _NEAR_QUARTERS < offset_quarters < played.end_quarters - _NEAR_QUARTERS
                and (goes_on or offset_quarters < played.start_quarters + _NEAR_QUARTERS)
            ),
            default=None,
        )


def keep_voice(source: Element, played: PlayedNotes, is_upper: bool) -> None:
    """Leave only this voice in a <part> of one staff, with rests where it is silent."""
    attributes = Attributes(source)
    for bar, measure in bars_of(source):
        timed = list(walk(measure))
        for child, _ in timed:
            attributes.take(child)
        notes = [(child, onset) for child, onset in timed if child.tag == "note"]
        length = max((onset + number(child, "duration") for child, onset in notes), default=0.0)
        own = _own_notes(notes, bar, played, attributes, is_upper)
        own += _rests(notes, own, length, attributes.divisions)
        own.sort(key=lambda entry: (entry[1], entry[0].find("grace") is None))
        for note, _ in own:
            remove(note, {"voice", "stem"} if note.findtext("notehead") != "slash" else {"voice"})
            remove(note.find("rest"), {"display-step", "display-octave"})
        restate_accidentals([note for note, _ in own], attributes.fifths)
        signs = [(child, onset) for child, onset in timed if child.tag not in ("note", "backup", "forward")]
        closing = [entry for entry in signs if entry[0].tag == "barline" and entry[0].get("location") != "left"]
        fill(
            measure,
            sorted([*(each for each in signs if each not in closing), *own], key=lambda each: each[1]) + closing,
        )


def _own_notes(
    notes: list[tuple[Element, float]], bar: int, played: PlayedNotes, attributes: Attributes, is_upper: bool
) -> list[tuple[Element, float]]:
    """Of two written voices in unison, the one whose length fits."""
    choices: defaultdict[tuple[float, bool], list[tuple[float, int, list[Element]]]] = defaultdict(list)
    chords: list[tuple[list[Element], float]] = []
    for note, onset in notes:
        if note.find("chord") is None or not chords:
            chords.append(([], onset))
        chords[-1][0].append(note)
    for index, (chord, onset) in enumerate(chords):
        misfits = [played.misfit(note, bar, onset / attributes.divisions, attributes) for note in chord]
        own = [note for note, misfit in zip(chord, misfits, strict=True) if misfit is not None]
        own = own or [note for note in chord if note.findtext("notehead") == "slash"]
        if own:
            _take_over(own[0], chord[0], [note for note, at in notes if at == onset])
            misfit = min((each for each in misfits if each is not None), default=0.0)
            choices[onset, own[0].find("grace") is not None].append((misfit, index if is_upper else -index, own))
    return [
        (note, onset)
        for (onset, are_graces), chords_here in choices.items()
        for _, _, chord in (chords_here if are_graces else [min(chords_here, key=lambda choice: choice[:2])])
        for note in chord
    ]


def _take_over(note: Element, first: Element, together: list[Element]) -> None:
    """Beams and slurs stand on a chord's first note alone, and the words often under one voice alone."""
    if note is not first:
        remove(note, {"chord", "beam"})
        note.extend(first.findall("beam"))
        note.append(
            element("notations", None, *(sign for tag in _OF_THE_CHORD for sign in first.iterfind(f"notations/{tag}")))
        )
    if note.find("lyric") is None and note.find("grace") is None:
        note.extend(deepcopy(next((words for other in together if (words := other.findall("lyric"))), [])))


def _rests(
    notes: list[tuple[Element, float]], own: list[tuple[Element, float]], length: float, divisions: float
) -> Iterator[tuple[Element, float]]:
    """The notation's own rests where they fit a gap, and new ones elsewhere."""
    spans = sorted((onset, onset + number(note, "duration")) for note, onset in own)
    if not spans:
        yield element("note", None, element("rest", measure="yes"), element("duration", length or divisions)), 0.0
        return
    written = [(note, onset) for note, onset in notes if note.find("rest") is not None and number(note, "duration") > 0]
    at = 0.0
    for start, end in [*spans, (length, length)]:
        while start - at > _NEAR_QUARTERS * divisions:
            fitting = (note for note, onset in written if onset == at and at + number(note, "duration") <= start)
            rest = next(fitting, None)
            if rest is None:
                values = ((name, quarters * divisions) for name, quarters in NOTE_VALUES.items())
                name, duration = next(((n, d) for n, d in values if at + d <= start and at % d == 0), ("", start - at))
                rest = element(
                    "note", None, element("rest"), element("duration", duration), element("type", name or "eighth")
                )
            rest.attrib.pop("print-object", None)
            yield rest, at
            at += number(rest, "duration")
        at = max(at, end)
