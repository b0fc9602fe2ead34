"""Small scores and takes, built in memory."""

import math

from scores.model import Bar, Note, Part, Score, Tempo
from shared_state.messages.gestures import KeyDown, KeyUp


def line(pitches, quarters=1.0, start=0.0):
    """Notes one after another. None is a rest and a tuple is a chord; `quarters` is one length or a list."""
    lengths = quarters if isinstance(quarters, list) else [quarters] * len(pitches)
    notes = []
    for chord, length in zip(pitches, lengths, strict=True):
        for pitch in () if chord is None else chord if isinstance(chord, tuple) else (chord,):
            notes.append(Note(start, length * 0.9, pitch, 80, start, length))
        start += length
    return notes


def score_of(*lines, bpm=120.0, **more):
    """A score in 4/4 with a part for each list of notes."""
    end = max(note.place_quarters + note.written_quarters for notes in lines for note in notes)
    bars = tuple(Bar(n + 1, str(n + 1), 4.0 * n, 4.0) for n in range(math.ceil(end / 4 - 1e-6)))
    parts = tuple(
        Part(n, f"Part {n}", tuple(sorted(notes, key=lambda note: note.onset_quarters)), source_part=n)
        for n, notes in enumerate(lines, 1)
    )
    return Score("Study", parts, bars, (Tempo(0.0, bpm),), **more)


def perform(notes, seconds_at, shift=0, velocity=80):
    """The gestures of playing these notes, where `seconds_at` gives the time of any position in quarters."""
    gestures = []
    for note in notes:
        end = seconds_at(note.onset_quarters + note.length_quarters)
        gestures.append(KeyDown(time=seconds_at(note.onset_quarters), pitch=note.pitch + shift, velocity=velocity))
        gestures.append(KeyUp(time=end, pitch=note.pitch + shift))
    return sorted(gestures, key=lambda gesture: gesture.time)
