"""Pitch classes: the follower takes no notice of the octave, since singers and pitch trackers both change it."""

from itertools import combinations

from agents.following.onsets import Onset
from shared_state.messages.frames import Frame

BINS_PER_SEMITONE = 5
BINS = 12 * BINS_PER_SEMITONE

_COMMON_ROOTS = {3: -3.86, 6: -3.86, 9: -7.02}
"""Two notes together repeat at a common fundamental. For these intervals it is neither of them: semitones from the
lower note, by the ratios 5:6, 5:7 and 3:5."""


def fold(semitones: float) -> float:
    """From -6 to 6."""
    return (semitones + 6) % 12 - 6


def bin_of(pitch: float) -> int:
    return round(pitch * BINS_PER_SEMITONE) % BINS


def readings(frame: Frame) -> tuple[float, ...]:
    """What a pitched frame may be. Among other instruments, the period is often their chord's, and the player's note
    is the strongest partial."""
    assert frame.pitch is not None
    if frame.partials and abs(fold(frame.partials[0][0] - frame.pitch)) > 1.5 and frame.clarity < 0.995:
        return frame.pitch, frame.partials[0][0]
    return (frame.pitch,)


def classes_of(onset: Onset) -> tuple[float, ...]:
    """All that may be heard while this onset is played."""
    roots = [
        low + _COMMON_ROOTS[(high - low) % 12]
        for low, high in combinations(sorted(onset.pitches), 2)
        if (high - low) % 12 in _COMMON_ROOTS
    ]
    return tuple({pitch % 12 for pitch in (*onset.pitches, *onset.grace_pitches, *onset.ornament_pitches, *roots)})
