"""Made-up tunes, and takes of them as lists of (seconds, pitch)."""

import random
from dataclasses import replace
from pathlib import Path

from bridge.takes import take_of
from practice.alignment import align
from scores.model import Bar
from shared_state.messages.gestures import KeyDown, KeyUp
from tests.support.live import write_take

SCALE = [octave + step for octave in (48, 60, 72, 84) for step in (0, 2, 4, 5, 7, 9, 11)]


def tune(length, seed=0):
    """Pitches in C major that move by steps and small leaps."""
    chance, degree, pitches = random.Random(seed), 12, []
    for _ in range(length):
        degree += chance.choice([step for step in (-4, -2, -1, -1, 1, 1, 2, 3) if 6 <= degree + step <= 20])
        pitches.append(SCALE[degree])
    return pitches


def evenly(pitches, seconds=0.5, start=1.0):
    """None is a rest and a tuple is a chord."""
    chords = [() if chord is None else chord if isinstance(chord, tuple) else (chord,) for chord in pitches]
    return [(start + i * seconds + 0.008 * k, pitch) for i, chord in enumerate(chords) for k, pitch in enumerate(chord)]


def gestures_of(notes):
    """A note may have a velocity as its third item."""
    downs = [KeyDown(time=time, pitch=pitch, velocity=more[0] if more else 80) for time, pitch, *more in notes]
    return sorted([*downs, *(KeyUp(time=key.time + 0.04, pitch=key.pitch) for key in downs)], key=lambda key: key.time)


def take(notes, name="take.mid"):
    return take_of(gestures_of(notes), Path(name))


def followed(score, notes):
    return align(score, 1, take(notes))


def write_notes(path, notes):
    return write_take(path, gestures_of(notes))


def numbered(score, numbers):
    """The score with its bars standing for these written ones, as when repeats are unfolded."""
    return replace(score, bars=tuple(Bar(n, str(n), 4.0 * i, 4.0) for i, n in enumerate(numbers)))
