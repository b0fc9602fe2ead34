"""Sharing a keyboard player's notes between two staves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from practice.transcription.rhythm.placing import Chord

MIDDLE_C = 60
_SPLITS = np.arange(43, 78) - 0.5


@dataclass(frozen=True)
class Settings:
    """Costs of a split between the hands, for each chord."""

    reach_semitones: int = 12
    stretch_cost: float = 1.0
    """For each semitone that a hand would reach further."""
    crowding_semitones: float = 2.5
    """The hands part where there is a gap: a note this near the split costs a third of one on it."""
    ledger_cost: float = 0.06
    """For each semitone that a note lies on the wrong side of middle C."""
    move_cost: float = 0.25
    """For each semitone that the split moves."""
    chord_share: float = 0.1
    """With fewer chords than this, a take is a single line."""


SETTINGS = Settings()


def needs_two_staves(chords: Sequence[Chord]) -> bool:
    low, high = np.percentile([note.pitch for chord in chords for note in chord.notes], [5, 95])
    has_chords = np.mean([len(chord.notes) > 1 for chord in chords]) >= SETTINGS.chord_share
    below, above = (MIDDLE_C - 4, MIDDLE_C + 3) if has_chords else (MIDDLE_C - 8, MIDDLE_C + 10)
    return bool(low < below and high > above)


def split_hands(chords: Sequence[Chord]) -> list[list[Chord]]:
    """The right hand's chords and the left's, by a Viterbi search for the pitch at which they part."""
    moves = SETTINGS.move_cost * np.abs(_SPLITS[:, None] - _SPLITS)
    totals, origins = np.zeros(len(_SPLITS)), []
    for chord in chords:
        ways = totals + moves
        origins.append(ways.argmin(axis=1))
        totals = ways.min(axis=1) + _costs(chord)
    right: list[Chord] = []
    left: list[Chord] = []
    state = totals.argmin()
    for chord, origin in zip(reversed(chords), reversed(origins), strict=True):
        upper = tuple(note for note in chord.notes if note.pitch > _SPLITS[state])
        lower = tuple(note for note in chord.notes if note.pitch < _SPLITS[state])
        high_graces = tuple(note for note in chord.graces if upper and (note.pitch > _SPLITS[state] or not lower))
        if upper:
            right.append(Chord(chord.tick, upper, high_graces))
        if lower:
            left.append(Chord(chord.tick, lower, tuple(note for note in chord.graces if note not in high_graces)))
        state = origin[state]
    return [right[::-1], left[::-1]]


def _costs(chord: Chord) -> NDArray[np.float64]:
    pitches = np.array([note.pitch for note in chord.notes])
    above = pitches - _SPLITS[:, None]
    costs = np.exp(-np.abs(above) / SETTINGS.crowding_semitones).sum(axis=1)
    costs += SETTINGS.ledger_cost * np.maximum(0, np.sign(above) * (MIDDLE_C - 0.5 - pitches)).sum(axis=1)
    for hand in (above > 0, above < 0):
        span = np.where(hand, pitches, 0).max(axis=1) - np.where(hand, pitches, 127).min(axis=1)
        costs += SETTINGS.stretch_cost * np.maximum(0, span - SETTINGS.reach_semitones)
    return np.asarray(costs)
