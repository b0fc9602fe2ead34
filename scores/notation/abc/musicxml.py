"""A `Tune` as partwise MusicXML."""

import re
from collections.abc import Iterator
from fractions import Fraction
from xml.etree.ElementTree import Element

from scores.notation.abc.model import (
    Event,
    KeySignature,
    RehearsalMark,
    Sign,
    TempoMark,
    TimeSignature,
    Tune,
    TuneBar,
    TuneVoice,
    WrittenPitch,
)
from scores.notation.document.elements import ACCIDENTALS, CLEFS, NOTE_VALUES, clef_element, element
from scores.text import printable

_DIVISIONS = 16 * 9 * 5 * 7 * 8  # of a quarter: whole for a sixty-fourth in every tuplet
_VALUES = sorted(
    (
        (Fraction(quarters) * (2 - Fraction(1, 2**dots)), name, dots)
        for name, quarters in (NOTE_VALUES | {"64th": 1 / 16}).items()
        for dots in range(3)
        if quarters / 2**dots >= 1 / 16
    ),
    reverse=True,
)
_DYNAMICS = {"ppp", "pp", "p", "mp", "mf", "f", "ff", "fff", "sfz"}
_WEDGES = {"<(": "crescendo", "crescendo(": "crescendo", ">(": "diminuendo", "diminuendo(": "diminuendo"}
_WEDGES |= dict.fromkeys(("<)", ">)", "crescendo)", "diminuendo)"), "stop")
_WORDS = {"fine": "Fine", "D.C.": "D.C.", "D.C.alfine": "D.C. al Fine", "dacapo": "D.C."}
_NOTATIONS = {
    name: path
    for names, path in {
        "H fermata": "fermata",
        ". staccato": "articulations/staccato",
        "L > accent": "articulations/accent",
        "tenuto": "articulations/tenuto",
        "breath": "articulations/breath-mark",
        "T trill": "ornaments/trill-mark",
        "M mordent lowermordent": "ornaments/mordent",
        "P uppermordent pralltriller": "ornaments/inverted-mordent",
        "turn": "ornaments/turn",
        "u upbow": "technical/up-bow",
        "v downbow": "technical/down-bow",
    }.items()
    for name in names.split()
}
_CHORD_KINDS = {"": "major", "m": "minor", "7": "dominant", "m7": "minor-seventh", "maj7": "major-seventh"}
_CHORD_KINDS |= {"dim": "diminished", "dim7": "diminished-seventh", "aug": "augmented", "+": "augmented"}
_CHORD_KINDS |= {"6": "major-sixth", "m6": "minor-sixth", "9": "dominant-ninth", "sus4": "suspended-fourth"}
_BAR_STYLES = {"||": "light-light", "|]": "light-heavy", ":|": "light-heavy"}


def to_musicxml(tune: Tune) -> Element:
    listing = element("part-list", None, *(_declared(voice, number) for number, voice in enumerate(tune.voices, 1)))
    return element(
        "score-partwise",
        None,
        element("work", None, element("work-title", printable(tune.title))),
        element("identification", None, element("creator", printable(tune.composer), type="composer")),
        listing,
        *(_PartWriter(voice).write(number) for number, voice in enumerate(tune.voices, 1)),
        version="4.0",
    )


def _declared(voice: TuneVoice, number: int) -> Element:
    name = printable(voice.name) or f"Part {number}"
    entry = element("score-part", None, element("part-name", name), id=f"P{number}")
    if voice.program is not None:
        entry.append(element("score-instrument", None, element("instrument-name", name), id=f"P{number}-I"))
        entry.append(element("midi-instrument", None, element("midi-program", voice.program + 1), id=f"P{number}-I"))
    return entry


class _PartWriter:
    def __init__(self, voice: TuneVoice) -> None:
        self._voice = voice
        self._tied: set[tuple[str, int]] = set()
        self._ending = ""
        self._full_quarters = Fraction(4)
        self._in_word: dict[int, bool] = {}

    def write(self, number: int) -> Element:
        part, bars, printed = Element("part", id=f"P{number}"), self._voice.bars, 0
        for index, bar in enumerate(bars):
            measure = element("measure", None, *self._opening(bar, is_first=not index))
            beams = iter(_beams(bar.events))
            for item in bar.items:
                if isinstance(item, Event):
                    measure.extend([*_directions(item), *self._notes(item, next(beams), len(bar.events) == 1)])
                else:
                    self._add_sign(measure, item)
            measure.extend(self._closing(bar, bars[index + 1] if index + 1 < len(bars) else None))
            short_before = bars[index - 1].quarters if index else self._full_quarters - bar.quarters
            if short_before and short_before + bar.quarters == self._full_quarters:  # a pickup has no number of its own
                measure.set("implicit", "yes")
            else:
                printed += 1
            measure.set("number", str(printed))
            part.append(measure)
        part.findall("measure/attributes")[0].append(clef_element(self._voice.clef))
        octave = CLEFS[self._voice.clef][2]
        for pitch in part.iterfind(".//pitch/octave") if octave else ():  # ABC writes these where they stand
            pitch.text = str(int(pitch.text or 4) + octave)
        return part

    def _opening(self, bar: TuneBar, is_first: bool) -> Iterator[Element]:
        if bar.opens_repeat or bar.ending:
            self._ending = bar.ending
            ending = [element("ending", f"{bar.ending}.", number=bar.ending, type="start")] * bool(bar.ending)
            repeat = [element("repeat", direction="forward")] * bar.opens_repeat
            yield element("barline", None, *ending, *repeat, location="left")
        if is_first:
            yield element("attributes", None, element("divisions", _DIVISIONS))

    def _closing(self, bar: TuneBar, following: TuneBar | None) -> Iterator[Element]:
        signs = [element("bar-style", _BAR_STYLES[bar.barline])] if bar.barline in _BAR_STYLES else []
        if self._ending and (signs or following is None or following.ending or following.opens_repeat):
            signs.append(element("ending", number=self._ending, type="stop" if bar.barline == ":|" else "discontinue"))
            self._ending = ""
        if bar.barline == ":|":
            signs.append(element("repeat", direction="backward"))
        if signs:
            yield element("barline", None, *signs, location="right")

    def _add_sign(self, measure: Element, sign: Sign) -> None:
        if isinstance(sign, RehearsalMark):
            measure.append(_direction(element("rehearsal", printable(sign.text))))
        elif isinstance(sign, TempoMark):
            measure.append(_tempo(sign))
        else:
            if measure.find("attributes") is None or measure.find("note") is not None:
                measure.append(element("attributes"))
            attributes = measure.findall("attributes")[-1]
            made = _signature(sign)
            kept = [*(child for child in attributes if child.tag != made.tag), made]
            attributes[:] = sorted(kept, key=lambda child: child.tag)  # divisions, key, time
            self._full_quarters = sign.quarters if isinstance(sign, TimeSignature) else self._full_quarters

    def _notes(self, event: Event, beam: str, is_alone: bool) -> Iterator[Element]:
        """A length that no one note has is written as tied notes."""
        if is_alone and not event.pitches and event.sounding_quarters == self._full_quarters:
            whole_bar = element("duration", int(self._full_quarters * _DIVISIONS))
            yield element("note", None, element("rest", measure="yes"), whole_bar, *_notations(event))
            return
        left = event.quarters
        while left:
            quarters, name, dots = next(value for value in _VALUES if value[0] <= left)
            is_first, left = left == event.quarters, left - quarters
            goes_on = bool(left) or event.is_tied
            duration = int(quarters * event.sounding_quarters / event.quarters * _DIVISIONS)
            for index, pitch in enumerate(event.pitches or [None]):
                ties = ["stop"] * (pitch[:2] in self._tied) + ["start"] * goes_on if pitch else []
                note = element("note", None, *[element("grace")] * event.is_grace, *[element("chord")] * bool(index))
                note.append(_pitch(pitch) if pitch else element("rest"))
                note.extend([element("duration", duration)] * bool(duration))
                note.extend([*(element("tie", type=tie) for tie in ties), element("type", name)])
                note.extend([element("dot")] * dots)
                if pitch and pitch.has_accidental and is_first:
                    note.append(element("accidental", ACCIDENTALS[pitch.alter]))
                if event.tuplet:
                    counts = map(element, ("actual-notes", "normal-notes"), event.tuplet)
                    note.append(element("time-modification", None, *counts))
                note.extend([element("beam", beam, number="1")] * bool(beam and is_first and not index))
                note.extend(element("notations", None, element("tied", type=tie)) for tie in ties)
                note.extend([*_notations(event), *self._lyrics(event)] if is_first and not index else [])
                yield note
            self._tied = {pitch[:2] for pitch in event.pitches if goes_on}

    def _lyrics(self, event: Event) -> Iterator[Element]:
        for verse, syllable in enumerate(event.syllables, 1):
            if syllable:
                goes_on = syllable.endswith("-")
                place = ("end", "middle") if self._in_word.get(verse) else ("single", "begin")
                self._in_word[verse] = goes_on
                words = element("syllabic", place[goes_on]), element("text", printable(syllable.removesuffix("-")))
                yield element("lyric", None, *words, number=str(verse))


def _pitch(pitch: WrittenPitch) -> Element:
    alter = [element("alter", pitch.alter)] * bool(pitch.alter)
    return element("pitch", None, element("step", pitch.step), *alter, element("octave", pitch.octave))


def _signature(sign: KeySignature | TimeSignature) -> Element:
    if isinstance(sign, KeySignature):
        return element("key", None, element("fifths", sign.fifths), element("mode", sign.mode))
    return element("time", None, element("beats", sign.beats), element("beat-type", sign.unit))


def _beams(events: list[Event]) -> list[str]:
    """Each event's place in its beam, if it has one."""
    flagged = [bool(event.pitches) and event.quarters < 1 and not event.is_grace for event in events]
    joined = [
        bool(index) and event.is_beamed and flagged[index - 1] and flagged[index] for index, event in enumerate(events)
    ]
    places = (("", "begin"), ("end", "continue"))
    return [places[before][after] for before, after in zip(joined, [*joined[1:], False], strict=True)]


def _direction(*signs: Element, placement: str = "above") -> Element:
    return element("direction", None, *(element("direction-type", None, sign) for sign in signs), placement=placement)


def _tempo(mark: TempoMark) -> Element:
    signs = [element("words", f"{printable(mark.words)} ")] * bool(mark.words)
    if mark.beats_a_minute is None:
        return _direction(*signs)
    _, name, dots = next(value for value in _VALUES if value[0] <= mark.beat_quarters)
    beat = element("beat-unit", name), *[element("beat-unit-dot")] * dots
    direction = _direction(*signs, element("metronome", None, *beat, element("per-minute", mark.beats_a_minute)))
    direction.append(element("sound", tempo=f"{float(mark.beats_a_minute * mark.beat_quarters):g}"))
    return direction


def _directions(event: Event) -> Iterator[Element]:
    for name in event.decorations:
        if name in _DYNAMICS:
            yield _direction(element("dynamics", None, element(name)), placement="below")
        elif name in _WEDGES:
            yield _direction(element("wedge", type=_WEDGES[name]), placement="below")
        elif name in _WORDS:
            yield _direction(element("words", _WORDS[name]))
    for text in event.texts:
        chord = re.fullmatch(r"([A-G])([#b]?)([^/]*)(?:/([A-G])([#b]?))?", text)
        if chord and chord[3] in _CHORD_KINDS:
            kind = element("kind", _CHORD_KINDS[chord[3]], text=chord[3])
            bass = [_chord_pitch("bass", chord[4], chord[5])] if chord[4] else []
            yield element("harmony", None, _chord_pitch("root", chord[1], chord[2]), kind, *bass)
        else:
            words = element("words", printable(text.lstrip("^_<>@")))
            yield _direction(words, placement="below" if text.startswith("_") else "above")


def _chord_pitch(tag: str, step: str, accidental: str) -> Element:
    alter = {"#": 1, "b": -1, "": 0}[accidental]
    return element(tag, None, element(f"{tag}-step", step), element(f"{tag}-alter", alter))


def _notations(event: Event) -> list[Element]:
    signs = [element("slur", type=edge) for edge in sorted(event.slurs, reverse=True)]
    signs += [element("tuplet", type=event.tuplet_edge)] * bool(event.tuplet_edge)
    for path in filter(None, map(_NOTATIONS.get, event.decorations)):
        group, _, name = path.partition("/")
        signs.append(element(group, None, *([element(name)] if name else [])))
    return [element("notations", None, *signs)] * bool(signs)
