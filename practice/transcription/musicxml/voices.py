"""The notes and rests of one staff as MusicXML."""

from collections.abc import Sequence
from statistics import fmean
from xml.etree.ElementTree import Element, SubElement

from practice.transcription.layout.key import Spelling
from practice.transcription.layout.lengths import Written
from practice.transcription.layout.sheet import Sheet
from practice.transcription.musicxml.beams import beams_of
from practice.transcription.musicxml.values import Symbol, bars_of

_ACCIDENTALS = {-1: "flat", 0: "natural", 1: "sharp"}


def add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    child.text = None if text is None else str(text)
    return child


class StaffWriter:
    def __init__(self, sheet: Sheet, number: int) -> None:
        self._sheet, self._number = sheet, number
        staff = sheet.staves[number - 1]
        self._voices = [bars_of(voice, sheet.metre, sheet.span) for voice in (staff.moving, staff.held)]
        self._spellings: dict[tuple[int, int], Spelling] = {}  # by the tick at which a note begins, and its pitch
        for voice in (staff.moving, staff.held):
            for index, written in enumerate(voice):
                following = _pitches(voice[index + 1]) if index + 1 < len(voice) else []
                for pitch in _pitches(written):
                    self._spellings[written.chord.tick, pitch] = sheet.key.spell(pitch, following)
        self._signs: dict[tuple[int, int], str] = {}  # the same, for this bar's notes that need an accidental

    def write(self, measure: Element, bar: int) -> None:
        heights = [_height(voice[bar]) for voice in self._voices]
        shown = [index for index, height in enumerate(heights) if height is not None] or [0]
        self._signs = self._accidentals([symbol for index in shown for symbol in self._voices[index][bar]])
        for index in shown:
            symbols = self._voices[index][bar]
            if measure.find("note") is not None:
                add(add(measure, "backup"), "duration", symbols[-1].end_tick - symbols[0].tick)
            stem = "" if len(shown) == 1 else "up" if (heights[index] or 0) >= (heights[1 - index] or 0) else "down"
            other = self._voices[1 - index][bar] if len(shown) == 2 else []
            self._write_voice(measure, symbols, 4 * (self._number - 1) + index + 1, stem, other)

    def _write_voice(
        self, measure: Element, symbols: list[Symbol], voice: int, stem: str, other: Sequence[Symbol]
    ) -> None:
        metre = self._sheet.metre
        if _height(symbols) is None and symbols[0].tick % metre.bar == 0:
            note = add(measure, "note")
            add(note, "rest", measure="yes")
            for tag, value in (("duration", metre.bar), ("voice", voice), ("staff", self._number)):
                add(note, tag, value)
            return
        beams = beams_of(symbols, metre)
        for symbol in symbols:
            if symbol.written is None:
                rest = self._add_note(measure, symbol, None, voice, "", [])
                if not symbol.triplet and _is_needless(symbol, other, in_held_voice=voice % 2 == 0):
                    rest.set("print-object", "no")
                continue
            if symbol.tick == symbol.written.chord.tick:
                self._add_graces(measure, symbol.written, voice)
            for pitch in _pitches(symbol.written):
                self._add_note(measure, symbol, pitch, voice, stem, beams.get(symbol.tick, []))

    def _add_note(
        self, measure: Element, symbol: Symbol, pitch: int | None, voice: int, stem: str, beams: list[str]
    ) -> Element:
        note = add(measure, "note")
        leads = symbol.written is None or pitch == _pitches(symbol.written)[0]
        if not leads:
            add(note, "chord")
        if symbol.written is None or pitch is None:
            add(note, "rest")
        else:
            _add_pitch(note, pitch, self._spellings[symbol.written.chord.tick, pitch])
        add(note, "duration", symbol.ticks)
        for tie in symbol.ties:
            add(note, "tie", type=tie)
        add(note, "voice", voice)
        _add_value(note, symbol, self._signs.get((symbol.tick, pitch or 0)) if symbol.written else None)
        if stem:
            add(note, "stem", stem)
        add(note, "staff", self._number)
        for level, word in enumerate(beams if leads else [], 1):
            add(note, "beam", word, number=str(level))
        if len(notations := _notations(symbol, leads)):
            note.append(notations)
        return note

    def _add_graces(self, measure: Element, written: Written, voice: int) -> None:
        graces = written.chord.graces
        for index, grace in enumerate(graces):
            note, spelling = add(measure, "note"), self._sheet.key.spell(grace.pitch, _pitches(written))
            add(note, "grace", slash="yes" if len(graces) == 1 else "no")
            _add_pitch(note, grace.pitch, spelling)
            add(note, "voice", voice)
            add(note, "type", "eighth" if len(graces) == 1 else "16th")
            if sign := self._signs.get((written.chord.tick - len(graces) + index, -grace.pitch)):
                add(note, "accidental", sign)
            add(note, "staff", self._number)
            if len(graces) > 1:
                add(
                    note,
                    "beam",
                    "begin" if index == 0 else "continue" if grace is not graces[-1] else "end",
                    number="1",
                )

    def _accidentals(self, symbols: list[Symbol]) -> dict[tuple[int, int], str]:
        """An accidental holds for its line or space until the barline, in both voices."""
        key, signs = self._sheet.key, {}
        in_force: dict[tuple[str, int], int] = {}
        for symbol in sorted(symbols, key=lambda symbol: symbol.tick):
            if (written := symbol.written) is None or symbol.tick != written.chord.tick:
                continue
            graces, pitches = written.chord.graces, _pitches(written)
            heads = [
                ((symbol.tick - len(graces) + index, -grace.pitch), key.spell(grace.pitch, pitches))
                for index, grace in enumerate(graces)
            ]
            heads += [((symbol.tick, pitch), self._spellings[symbol.tick, pitch]) for pitch in pitches]
            for head, spelling in heads:
                line = spelling.letter, spelling.octave(abs(head[1]))
                if in_force.get(line, key.alteration_of(spelling.letter)) != spelling.alteration:
                    signs[head], in_force[line] = _ACCIDENTALS[spelling.alteration], spelling.alteration
        return signs


def _pitches(written: Written) -> list[int]:
    return sorted({note.pitch for note in written.chord.notes})


def _height(symbols: Sequence[Symbol]) -> float | None:
    pitches = [pitch for symbol in symbols if symbol.written for pitch in _pitches(symbol.written)]
    return fmean(pitches) if pitches else None


def _is_needless(rest: Symbol, other: Sequence[Symbol], in_held_voice: bool) -> bool:
    """The held voice comes and goes unannounced, and the moving one shows no rest under a note that began with it."""
    return in_held_voice or any(symbol.written and symbol.tick <= rest.tick < symbol.end_tick for symbol in other)


def _add_pitch(note: Element, pitch: int, spelling: Spelling) -> None:
    element = add(note, "pitch")
    add(element, "step", spelling.letter)
    if spelling.alteration:
        add(element, "alter", spelling.alteration)
    add(element, "octave", spelling.octave(pitch))


def _add_value(note: Element, symbol: Symbol, accidental: str | None) -> None:
    add(note, "type", symbol.name)
    if symbol.dotted:
        add(note, "dot")
    if accidental:
        add(note, "accidental", accidental)
    if symbol.triplet:
        modification = add(note, "time-modification")
        add(modification, "actual-notes", 3)
        add(modification, "normal-notes", 2)


def _notations(symbol: Symbol, leads: bool) -> Element:
    notations = Element("notations")
    for tie in symbol.ties:
        add(notations, "tied", type=tie)
    if leads and symbol.triplet and symbol.tick == symbol.triplet.start:
        add(notations, "tuplet", type="start")
    if leads and symbol.triplet and symbol.end_tick == symbol.triplet.stop:
        add(notations, "tuplet", type="stop")
    if leads and symbol.written and symbol.written.staccato and not symbol.ties:
        add(add(notations, "articulations"), "staccato")
    return notations
