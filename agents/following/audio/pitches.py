"""Pitch classes: the follower takes no notice of the octave, since singers and pitch trackers both change it."""

from itertools import combinations

from agents.following.audio.settings import SETTINGS
from agents.following.onsets import Onset
from scores.units import fold_octave
from shared_state.messages.frames import Frame

BINS_PER_SEMITONE = 5
BINS = 12 * BINS_PER_SEMITONE

_ALONE = 0.995  # the clarity of a tone with no other beside it
_LOW_HARMONICS_SEMITONES = (0.0, 12.0, 19.02, 24.0)
_MOST_HARMONICS = 12
_HARMONIC_ERROR = 0.02  # of the frequency: a third of a semitone
_COMMON_ROOTS = {3: -3.86, 6: -3.86, 9: -7.02}
"""Two notes together repeat at a common fundamental. For these intervals it is neither of them: semitones from the
lower note, by the ratios 5:6, 5:7 and 3:5."""


def bin_of(pitch: float) -> int:
    return round(pitch * BINS_PER_SEMITONE) % BINS


def is_harmonic(partial_pitch: float, pitch: float) -> bool:
    ratio = 2 ** ((partial_pitch - pitch) / 12)
    number = round(ratio)
    return 1 <= number <= _MOST_HARMONICS and abs(ratio / number - 1) < _HARMONIC_ERROR


def readings(frame: Frame) -> tuple[float, ...]:
    """What a pitched frame may be, the likeliest first. Among other instruments the period is often their chord's,
    and the player's note is the highest whose harmonics hold most of the sound."""
    assert frame.pitch is not None
    if not frame.partials or frame.clarity >= _ALONE or abs(fold_octave(frame.partials[0][0] - frame.pitch)) < 0.7:
        return (frame.pitch,)
    powers = [(pitch, 10 ** (level_db / 10)) for pitch, level_db in frame.partials]
    enough = SETTINGS.dominant_share * sum(power for _, power in powers)
    strongest = powers[0][0]
    for note in (strongest - above for above in _LOW_HARMONICS_SEMITONES):
        if note > frame.pitch - 0.7 and sum(power for pitch, power in powers if is_harmonic(pitch, note)) >= enough:
            return (frame.pitch,) if abs(fold_octave(note - frame.pitch)) < 0.7 else (note, frame.pitch)
    return (frame.pitch, strongest) if abs(fold_octave(strongest - frame.pitch)) > 1.5 else (frame.pitch,)


def classes_of(onset: Onset) -> tuple[float, ...]:
    """All that may be heard while this onset is played."""
    roots = [
        low + _COMMON_ROOTS[(high - low) % 12]
        for low, high in combinations(sorted(onset.pitches), 2)
        if (high - low) % 12 in _COMMON_ROOTS
    ]
    return tuple({pitch % 12 for pitch in (*onset.pitches, *onset.grace_pitches, *onset.ornament_pitches, *roots)})
