"""Extended MIDI: a file that any player plays, and that gives an agent its part exactly. See docs/extended-midi.md."""

import struct
import zlib
from itertools import islice

from scores.errors import InputError
from scores.extended import records
from scores.extended.conductor_track import conductor_events
from scores.extended.part_tracks import part_events
from scores.extended.ticks import TICKS_PER_QUARTER
from scores.garbage import without_collection
from scores.midi import smf
from scores.midi.smf import Meta, meta
from scores.model import Score

FORMAT_VERSION = 1
_FORMAT = meta(Meta.TEXT, "ripieno:format:")


def to_bytes(score: Score) -> bytes:
    """`from_bytes` gives back an equal score."""
    with without_collection():
        details = [records.write_score(score), *map(records.write_part, score.parts)]
        music = [conductor_events(score), *part_events(score)]
        names = [score.title, *(part.name for part in score.parts)]
        tracks = [
            smf.write_track([(0, meta(Meta.TRACK_NAME, name)), *((0, record) for record in detail), *events])
            for name, detail, events in zip(names, details, music, strict=True)
        ]
    tracks[0] = _seal(tracks) + tracks[0]
    return smf.write_file(tracks, TICKS_PER_QUARTER)


def from_bytes(data: bytes, only_part: int | None = None) -> Score:
    """With `only_part`, the other parts come without their notes and controls."""
    if not is_intact(data):
        raise InputError("this is not extended MIDI as Ripieno wrote it. Convert the score again.")
    first, *others = smf.split_file(data)[2]
    try:
        with without_collection():
            parts = tuple(
                records.read_part(track, number, with_notes=only_part in (None, number))
                for number, track in enumerate(others, 1)
            )
            return records.read_score(first, parts)
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError, struct.error, zlib.error) as error:
        raise InputError("this extended MIDI file is damaged. Convert the score again.") from error


def is_extended(data: bytes) -> bool:
    """Whether Ripieno wrote this MIDI file. One in a newer format is refused."""
    for _, message in islice(smf.read_track(smf.split_file(data)[2][0]), 16):
        if message.startswith(_FORMAT):
            version = message.removeprefix(_FORMAT).decode("ascii", "replace")[:8]
            if version != str(FORMAT_VERSION):
                raise InputError(
                    f"it is extended MIDI of format {version}, and this Ripieno reads format {FORMAT_VERSION}. "
                    "Update Ripieno, or convert the score again."
                )
            return True
    return False


def is_intact(data: bytes) -> bool:
    """Whether it is extended MIDI that no other program has changed, so that its records still match its notes."""
    if not is_extended(data):
        return False
    first, *others = smf.split_file(data)[2]
    size = len(_seal([]))
    return first[:size] == _seal([first[size:], *others])


def _seal(tracks: list[bytes]) -> bytes:
    checksum = meta(Meta.TEXT, f"ripieno:checksum:{zlib.crc32(b''.join(tracks)):08x}")
    return smf.write_track([(0, _FORMAT + str(FORMAT_VERSION).encode()), (0, checksum)])
