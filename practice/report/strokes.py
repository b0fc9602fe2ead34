"""The notes of a take, brought into the score's key, each with what the follower thought at the time."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median, median_low

import numpy as np

from practice.loudness.smoother import dynamics_of_levels
from practice.played_notes import played_notes
from practice.report.settings import SETTINGS
from practice.transcription.segmenting import segment
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Gesture
from shared_state.messages.heard import Heard


@dataclass(frozen=True, slots=True, eq=False)
class Stroke:
    seconds: float
    end_seconds: float
    pitch: float
    """Less `key_semitones`."""
    level_db: float
    sounded: bool = False
    """Heard by a microphone, which cannot be trusted with octaves, chords or where a held pitch begins again."""
    blurred: bool = False
    """Too brief or too unclear to blame the player for."""
    key_semitones: float = 0.0
    doubtful: bool = False
    """The follower was unsure of the place or the key."""
    followed_quarters: tuple[float, ...] = ()
    """Where the follower was during this note and the next few."""

    def above(self, written_pitch: float) -> float:
        semitones = self.pitch - written_pitch
        return fold(semitones) if self.sounded else semitones

    def fits(self, written_pitch: float) -> bool:
        return abs(self.above(written_pitch)) < SETTINGS.wrong_semitones


def fold(semitones: float) -> float:
    return (semitones + 6) % 12 - 6


def velocity_db(velocity: float) -> float:
    """By General MIDI's curve."""
    return 40 * math.log10(max(velocity, 1) / 127)


def strokes_of(gestures: Sequence[Gesture], heard: Sequence[Heard]) -> list[Stroke]:
    frames = [gesture for gesture in gestures if isinstance(gesture, Frame)]
    # A microphone's follower tells of a note again as it learns more, and its last word is the best.
    settled = list({(note.onset_time, 0 if frames else note.pitch): note for note in heard}.values())
    settled.sort(key=lambda note: note.onset_time)
    witnesses = [note for note in settled if note.verdict == "right" or (frames and note.verdict == "wrong")]
    if not witnesses:
        return []
    strokes = _tones(frames) if frames else _keys(gestures)
    return _followed(_in_key(strokes, witnesses), settled)


def _keys(gestures: Sequence[Gesture]) -> list[Stroke]:
    return [
        Stroke(note.onset_seconds, note.end_seconds, note.pitch, velocity_db(note.velocity))
        for note in played_notes(gestures)
    ]


def _tones(frames: Sequence[Frame]) -> list[Stroke]:
    times = [frame.time for frame in frames]
    dynamics_db = dynamics_of_levels(times, [frame.level_db for frame in frames])
    tones = []
    for found in segment(frames):
        seconds = found.end_seconds - found.start_seconds
        # A note's pitch is where it settles, after any scoop.
        body = slice(bisect_left(times, found.start_seconds + 0.3 * seconds), bisect_left(times, found.end_seconds))
        if pitches := [frame.pitch for frame in frames[body] if frame.pitch is not None]:
            clarity = median(frame.clarity for frame in frames[body])
            levels = dynamics_db[body][np.isfinite(dynamics_db[body])]
            level_db = float(levels.mean()) if len(levels) else math.nan
            blurred = seconds < SETTINGS.brief_seconds or clarity < SETTINGS.clear
            tones.append(Stroke(found.start_seconds, found.end_seconds, median(pitches), level_db, True, blurred))
    return tones


def _in_key(strokes: list[Stroke], witnesses: list[Heard]) -> list[Stroke]:
    """The key in hindsight: the follower needs a few notes to believe in a new one, and those were no slips."""
    times = [note.onset_time for note in witnesses]
    offsets = [note.pitch - (note.written_pitch or 0) for note in witnesses]
    if strokes and strokes[0].sounded:
        shifts = np.unwrap([note.shift_semitones for note in witnesses], period=12).tolist()
        offsets = [shift + fold(offset - shift) for offset, shift in zip(offsets, shifts, strict=True)]
    keys = [median_low(around(offsets, index, SETTINGS.key_notes)) for index in range(len(offsets))]
    moved = []
    for stroke in strokes:
        index = min(bisect_left(times, stroke.seconds), len(keys) - 1)
        changing = np.ptp(around(keys, index, 5)) > SETTINGS.wrong_semitones
        key = keys[index]
        moved.append(replace(stroke, pitch=stroke.pitch - key, key_semitones=key, doubtful=bool(changing)))
    return moved


def _followed(strokes: list[Stroke], heard: list[Heard]) -> list[Stroke]:
    times, confidences = [note.onset_time for note in heard], [note.confidence for note in heard]
    followed = []
    for stroke in strokes:
        index = min(bisect_left(times, stroke.seconds - SETTINGS.chord_seconds), len(heard) - 1)
        places = dict.fromkeys(note.place_quarters for note in heard[index : index + SETTINGS.follower_lag_notes])
        lost = median(around(confidences, index, SETTINGS.doubt_notes)) < SETTINGS.sure
        followed.append(replace(stroke, doubtful=stroke.doubtful or lost, followed_quarters=tuple(places)))
    return followed


def around(values: Sequence[float], index: int, count: int) -> Sequence[float]:
    """This many neighbours, or all there are, however near an end the index is."""
    first = max(0, min(index - count // 2, len(values) - count))
    return values[first : first + count]
