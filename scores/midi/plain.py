"""An ordinary MIDI file as a score: a part for each channel of each track, played as it stands."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from scores import extended, instruments, limits
from scores.errors import InputError
from scores.midi import smf
from scores.midi.channels import DRUM_CHANNEL
from scores.midi.reader import DEFAULT_BPM, Metre, MidiEvent, MidiFile, MidiNote, parse_midi
from scores.midi.smf import Meta
from scores.model import NEAR_QUARTERS, Bar, Control, Note, Part, Score, Tempo

_CHORD_SECONDS = 0.03  # in a file that was played in, notes this close are one chord
_WRITTEN_GRID_QUARTERS = 1 / 12  # holds sixteenths and triplets
_SHORTEST_QUARTERS = 1 / 96
_CENTRE = 64


@dataclass
class _Channel:
    """What a channel is told, on whichever track."""

    programs: list[tuple[float, int]] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    pan: float | None = None

    def hear(self, event: MidiEvent) -> None:
        kind = event.data[0] & 0xF0
        if kind == smf.PROGRAM:
            self.programs.append((event.quarters, event.data[1]))
        elif kind == smf.CONTROL and event.data[1] in (smf.PEDAL, smf.EXPRESSION):
            self.controls.append(Control(event.quarters, event.data[1], event.data[2]))
        elif kind == smf.CONTROL and event.data[1] == smf.PAN and self.pan is None:
            self.pan = max(-1.0, (event.data[2] - _CENTRE) / (_CENTRE - 1))

    def program_at(self, quarters: float, default: int) -> int:
        index = bisect_right(self.programs, (quarters, math.inf))
        return self.programs[max(0, index - 1)][1] if self.programs else default


def read_plain_midi(data: bytes) -> Score:
    midi = parse_midi(data)
    notes = midi.notes()
    if not notes:
        raise InputError("this MIDI file has no notes. Choose another file.")
    limits.check_limit(len(notes), limits.NOTES, "notes")
    end = max(max(note.end_quarters, note.onset_quarters + _SHORTEST_QUARTERS) for note in notes)
    bars = tuple(islice(_bars(midi.metres, end), limits.BARS + 1))
    limits.check_limit(len(bars), limits.BARS, "bars")
    names = {text.track: text.text for text in reversed(midi.texts) if text.kind is Meta.TRACK_NAME}
    title = "" if any(note.track == 0 for note in notes) else names.get(0, "")
    stated = {tempo.offset_quarters: tempo for tempo in (Tempo(0.0, DEFAULT_BPM), *midi.tempos)}
    tempos = tuple(tempo for tempo in stated.values() if tempo.offset_quarters < end)
    warnings = tuple(_warnings(data, midi, bars))
    return Score(title, _parts(midi, notes, names), bars, tempos, (), bool(midi.tempos), warnings)


def _bars(metres: list[Metre], end_quarters: float) -> Iterator[Bar]:
    """A change of metre always starts a bar."""
    metres = [Metre(0.0, 4, 4), *metres]
    start, number = 0.0, 1
    for metre, until in zip(metres, [*(metre.quarters for metre in metres[1:]), math.inf], strict=True):
        while start < min(until, end_quarters) - NEAR_QUARTERS:
            length = min(metre.beats * 4 / metre.beat_unit, until - start)
            yield Bar(number, str(number), start, length, metre.beats, metre.beat_unit)
            start, number = start + length, number + 1


def _parts(midi: MidiFile, notes: list[MidiNote], names: dict[int, str]) -> tuple[Part, ...]:
    lines: defaultdict[tuple[int, int], list[MidiNote]] = defaultdict(list)
    for note in notes:
        lines[note.track, note.channel].append(note)
    limits.check_limit(len(lines), limits.PARTS, "parts")
    channels = _channels(midi, set(lines))
    parts = []
    for number, (track, channel) in enumerate(sorted(lines), 1):
        own, told = lines[track, channel], channels[track, channel]
        drums = channel == DRUM_CHANNEL
        name = names.get(track, "") if sum(each == track for each, _ in lines) == 1 else ""
        program = told.program_at(own[0].onset_quarters, 0 if drums else instruments.program_named([name]))
        name = name or f"{'Drums' if drums else instruments.name_of(program)} {number}"
        played = tuple(_notes(own, told, program))
        parts.append(Part(number, name, played, program, drums, told.pan or 0.0, tuple(told.controls), 0, number))
    return tuple(parts)


def _channels(midi: MidiFile, lines: set[tuple[int, int]]) -> dict[tuple[int, int], _Channel]:
    """A track with no notes on a channel speaks for all who have some, and so does one that others leave it to."""
    channels = {line: _Channel() for line in lines}
    settings = [event for event in midi.events if event.data[0] >= smf.CONTROL]
    speaking = {(event.track, event.data[0] & 0x0F) for event in settings}
    for event in settings:
        source = event.track, event.data[0] & 0x0F
        for line, channel in channels.items():
            if line == source or (line[1] == source[1] and (source not in lines or line not in speaking)):
                channel.hear(event)
    return channels


def _notes(notes: list[MidiNote], channel: _Channel, default_program: int) -> Iterator[Note]:
    first = notes[0]
    for note in notes:
        first = first if note.onset_seconds - first.onset_seconds < _CHORD_SECONDS else note
        place = first.onset_quarters
        length = max(_SHORTEST_QUARTERS, note.end_quarters - place)
        written = math.ceil(length / _WRITTEN_GRID_QUARTERS - NEAR_QUARTERS) * _WRITTEN_GRID_QUARTERS
        program = channel.program_at(note.onset_quarters, default_program)
        yield Note(place, length, note.pitch, note.velocity, place, written, program)


def _warnings(data: bytes, midi: MidiFile, bars: tuple[Bar, ...]) -> Iterator[str]:
    if extended.is_extended(data):
        yield "Another program has changed this extended MIDI, so it is read as plain MIDI, without its ornaments."
    for event in midi.events:
        if event.data[0] & 0xF0 == smf.PITCH_BEND and event.data[1:] != bytes((0, _CENTRE)):
            number = bisect_right(bars, event.quarters, key=lambda bar: bar.start_quarters)
            yield f"Pitch bends are not played (first in bar {number})."
            return
