"""What MIDI's own events cannot say, in sequencer-specific meta events at the head of each track."""

import json
import math
import struct
import zlib
from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import Any

from scores import limits
from scores.midi import smf
from scores.midi.smf import Meta, meta
from scores.model import Bar, Control, Hold, Movement, Note, Ornament, Part, Score, Tempo

_PREFIX = meta(Meta.SEQUENCER, b"\x7dRipieno")  # 7D is the manufacturer's number that is open to all
_SCORE, _PART, _NOTES, _CONTROLS = b"S", b"P", b"N", b"C"
_EVENT_BYTES = 4096  # some players read a meta event into a small buffer
_JSON_BYTES = 10 * limits.MEGABYTE
_NOTE = struct.Struct(">ddBBddBB??B")
_CONTROL = struct.Struct(">dBB")
_KINDS = (None, *map(Ornament, ("trill", "tremolo", "mordent", "turn", "grace", "arpeggio", "glissando")))
_KIND_CODES = {kind: code for code, kind in enumerate(_KINDS)}


def write_score(score: Score) -> list[bytes]:
    about = {
        "title": score.title,
        "tempo_given": score.tempo_given,
        "warnings": score.warnings,
        "bars": [
            (b.number, b.label, b.start_quarters, b.length_quarters, b.beats, b.beat_unit, b.mark) for b in score.bars
        ],
        "tempos": [(tempo.offset_quarters, tempo.bpm) for tempo in score.tempos],
        "holds": [(hold.start_quarters, hold.end_quarters, hold.stretch, hold.fermata) for hold in score.holds],
        "movements": [(each.number, each.title, each.first_bar, each.last_bar) for each in score.movements],
    }
    return _write(_SCORE, json.dumps(about).encode())


def read_score(track: bytes, parts: tuple[Part, ...]) -> Score:
    about = json.loads(_read(track, _SCORE, _JSON_BYTES))
    bars = tuple(
        Bar(int(number), str(label), _real(start), _real(length), int(beats), int(unit), str(mark))
        for number, label, start, length, beats, unit, mark in about["bars"]
    )
    tempos = tuple(Tempo(_real(offset), _real(bpm)) for offset, bpm in about["tempos"])
    holds = tuple(
        Hold(_real(start), _real(end), _real(by), bool(fermata)) for start, end, by, fermata in about["holds"]
    )
    limits.check_limit(len(parts), limits.PARTS * limits.STAVES, "parts")
    limits.check_limit(len(bars), limits.BARS, "bars")
    _require(bool(parts and bars and tempos) and all(tempo.bpm > 0 for tempo in tempos))
    _require(
        all(bar.beats > 0 and bar.beat_unit > 0 and 0 < bar.length_quarters <= limits.BAR_QUARTERS for bar in bars)
    )
    _require(all(math.isclose(a.end_quarters, b.start_quarters, abs_tol=1e-3) for a, b in pairwise(bars)))
    warnings = tuple(map(str, about["warnings"]))
    movements = tuple(
        Movement(int(n), str(title), int(first), int(last)) for n, title, first, last in about["movements"]
    )
    return Score(str(about["title"]), parts, bars, tempos, holds, bool(about["tempo_given"]), warnings, movements)


def write_part(part: Part) -> list[bytes]:
    about = {
        "name": part.name,
        "program": part.program,
        "drums": part.drums,
        "pan": part.pan,
        "transposition_semitones": part.transposition_semitones,
        "source_part": part.source_part,
        "source_staff": part.source_staff,
        "staves": part.staves,
    }
    notes = b"".join(map(_pack, part.notes))
    controls = b"".join(_CONTROL.pack(each.offset_quarters, each.number, each.value) for each in part.controls)
    return _write(_PART, json.dumps(about).encode()) + _write(_NOTES, notes) + _write(_CONTROLS, controls)


def _pack(note: Note) -> bytes:
    sound = note.onset_quarters, note.length_quarters, note.pitch, note.velocity
    role = _KIND_CODES[note.ornament], note.decorative, note.principal
    return _NOTE.pack(*sound, note.place_quarters, note.written_quarters, note.program, *role, note.staff)


def read_part(track: bytes, number: int, with_notes: bool) -> Part:
    about = json.loads(_read(track, _PART, _JSON_BYTES))
    return Part(
        number,
        str(about["name"]),
        _read_notes(track) if with_notes else (),
        int(about["program"]) % 128,
        bool(about["drums"]),
        max(-1.0, min(1.0, float(about["pan"]))),
        _read_controls(track) if with_notes else (),
        int(about["transposition_semitones"]),
        int(about["source_part"]),
        None if about["source_staff"] is None else int(about["source_staff"]),
        max(1, min(limits.STAVES, int(about["staves"]))),
    )


def _read_notes(track: bytes) -> tuple[Note, ...]:
    rows = _NOTE.iter_unpack(_read(track, _NOTES, limits.NOTES * _NOTE.size))
    notes = []
    for onset, length, pitch, velocity, place, written, program, kind, decorative, principal, staff in rows:
        if not (pitch | velocity | program < 128 and onset >= 0 and 0 <= onset + length + place + written < math.inf):
            raise ValueError("a note is out of range")
        notes.append(
            Note(onset, length, pitch, velocity, place, written, program, _KINDS[kind], decorative, principal, staff)
        )
    return tuple(notes)


def _read_controls(track: bytes) -> tuple[Control, ...]:
    rows = _CONTROL.iter_unpack(_read(track, _CONTROLS, limits.NOTES * _CONTROL.size))
    return tuple(Control(_real(offset), number % 128, value % 128) for offset, number, value in rows)


def _write(letter: bytes, data: bytes) -> list[bytes]:
    packed = zlib.compress(data)
    return [_PREFIX + letter + packed[at : at + _EVENT_BYTES] for at in range(0, len(packed), _EVENT_BYTES)]


def _read(track: bytes, letter: bytes, limit_bytes: int) -> bytes:
    head = _PREFIX + letter
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(b"".join(m[len(head) :] for m in _opening(track) if m.startswith(head)), limit_bytes)
    _require(unpacker.eof)
    return data


def _opening(track: bytes) -> Iterator[bytes]:
    return (message for _, message in takewhile(lambda e: e[0] == 0 and e[1][0] == smf.META, smf.read_track(track)))


def _real(value: Any) -> float:
    _require(0 <= value < math.inf)
    return float(value)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("a record is out of range")
