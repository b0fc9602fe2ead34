"""Notes that are struck together, and how much each such stroke sounds like a downbeat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from practice.arrays import Floats
from practice.played_notes import PlayedNote, struck_together


@dataclass(frozen=True)
class Settings:
    window_seconds: float = 0.04
    """Notes as close are one chord, whatever else is known."""
    spread_seconds: float = 0.07
    """How late a note of a spread chord is, on average."""
    spread_chance: float = 0.1
    grace_seconds: float = 0.1
    """How long a grace note is, typically."""
    grace_chance: float = 0.008
    neighbours: int = 17
    """An accent stands out among this many strokes."""
    accent_weights: tuple[float, float, float, float] = (0.5, 0.4, 0.5, 0.2)
    """For a low bass, a full chord, a long note and a loud one, each in its own deviations."""


SETTINGS = Settings()


@dataclass(frozen=True)
class Strokes:
    """An entry in each field for each stroke."""

    notes: Sequence[Sequence[PlayedNote]]
    times: Floats
    accents: Floats
    """About 0 for an ordinary stroke and 1 for one that stands out."""
    spread_densities: Floats
    """Chance per second of its coming when it does as a late part of the chord before."""
    grace_densities: Floats
    """The same as a grace note to what follows."""


def strokes_of(notes: Sequence[PlayedNote]) -> Strokes:
    chords = struck_together(notes, SETTINGS.window_seconds)
    times = np.array([chord[0].onset_seconds for chord in chords])
    gaps = np.diff(times)
    spreads = np.exp(-gaps / SETTINGS.spread_seconds) * SETTINGS.spread_chance / SETTINGS.spread_seconds
    spreads *= [_may_be_one_chord(chords[index], chords[index + 1]) for index in range(len(gaps))]
    graces = np.exp(-((gaps / SETTINGS.grace_seconds) ** 2) / 2) * SETTINGS.grace_chance / SETTINGS.grace_seconds
    graces *= [len(chord) == 1 for chord in chords[:-1]]
    return Strokes(chords, times, _accents(chords, times), np.append(0.0, spreads), np.append(graces, 0.0))


def _may_be_one_chord(first: Sequence[PlayedNote], second: Sequence[PlayedNote]) -> bool:
    """Both are held together for longer than they lie apart, unlike the notes of a legato run."""
    apart = second[0].onset_seconds - first[0].onset_seconds
    ends = [max(note.end_seconds for note in chord) for chord in (first, second)]
    together = min(ends) - second[0].onset_seconds
    return together > 0.7 * apart and not {note.pitch for note in first} & {note.pitch for note in second}


def _accents(chords: Sequence[Sequence[PlayedNote]], times: Floats) -> Floats:
    gaps = np.diff(times, append=times[-1])
    cues = np.array(
        [
            [-min(note.pitch for note in chord) for chord in chords],
            [len(chord) for chord in chords],
            np.log(np.maximum(gaps, [max(note.length_seconds for note in chord) for chord in chords]) + 0.05),
            [max(note.velocity for note in chord) for chord in chords],
        ]
    )
    cues -= uniform_filter1d(cues, SETTINGS.neighbours, axis=1, mode="reflect")
    least = np.array([7.0, 0.5, 0.25, 5.0])  # smaller differences, as of pitch in a melody, are no accent
    return np.asarray(SETTINGS.accent_weights @ np.clip(cues / np.maximum(cues.std(axis=1), least)[:, None], -2, 2))
