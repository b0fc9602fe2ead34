"""A SoundFont's parameters, and how key and velocity modulate them (SoundFont 2.04, section 8)."""

import math
from enum import IntEnum


class Gen(IntEnum):
    """Times are in cents above a second, frequencies in cents above MIDI key 0, levels in centibels down."""

    START = 0
    END = 1
    LOOP_START = 2
    LOOP_END = 3
    START_COARSE = 4
    LFO_TO_PITCH = 5
    VIBRATO_TO_PITCH = 6
    SWEEP_TO_PITCH = 7
    CUTOFF = 8
    RESONANCE = 9
    LFO_TO_CUTOFF = 10
    SWEEP_TO_CUTOFF = 11
    END_COARSE = 12
    LFO_TO_VOLUME = 13
    PAN = 17
    LFO_DELAY = 21
    LFO_FREQUENCY = 22
    VIBRATO_DELAY = 23
    VIBRATO_FREQUENCY = 24
    SWEEP_ENVELOPE = 25  # the first of eight: delay, attack, hold, decay, sustain, release, key to hold, key to decay
    VOLUME_ENVELOPE = 33  # likewise
    INSTRUMENT = 41
    KEYS = 43
    VELOCITIES = 44
    LOOP_START_COARSE = 45
    FIXED_KEY = 46
    ATTENUATION = 48
    LOOP_END_COARSE = 50
    SEMITONES = 51
    CENTS = 52
    SAMPLE = 53
    LOOP_MODE = 54
    CENTS_PER_KEY = 56
    EXCLUSIVE_CLASS = 57
    ROOT_KEY = 58


INSTANT = -12000
DEFAULTS: dict[int, int] = {
    Gen.CUTOFF: 13500,
    Gen.LFO_DELAY: INSTANT,
    Gen.VIBRATO_DELAY: INSTANT,
    **{first + stage: INSTANT for first in (Gen.SWEEP_ENVELOPE, Gen.VOLUME_ENVELOPE) for stage in (0, 1, 2, 3, 5)},
    Gen.FIXED_KEY: -1,
    Gen.CENTS_PER_KEY: 100,
    Gen.ROOT_KEY: -1,
}
INSTRUMENT_ONLY = frozenset(
    {Gen.START, Gen.END, Gen.LOOP_START, Gen.LOOP_END, Gen.START_COARSE, Gen.END_COARSE, Gen.LOOP_START_COARSE}
    | {Gen.LOOP_END_COARSE, Gen.FIXED_KEY, Gen.SAMPLE, Gen.LOOP_MODE, Gen.EXCLUSIVE_CLASS, Gen.ROOT_KEY}
)

Modulators = dict[tuple[int, int, int], int]
"""From source, destination and second source to the amount."""

_NO_SOURCE, _VELOCITY, _KEY = 0, 2, 3
_FALLING, _BIPOLAR = 0x100, 0x200
_CONCAVE, _CONVEX, _SWITCH = 1, 2, 3

# The standard also has velocity close the filter, in words so unclear that SoundFonts are made without it.
DEFAULT_MODULATORS: Modulators = {(_CONCAVE << 10 | _FALLING | _VELOCITY, Gen.ATTENUATION, _NO_SOURCE): 960}


def source_value(source: int, key: int, velocity: int) -> float:
    """From -1 to 1. Controllers count as at rest: pedal, expression and bend are applied to every sound alike."""
    if source & 0xFF == _NO_SOURCE:
        return 1.0
    if source & 0xFF not in (_VELOCITY, _KEY):
        return 0.0
    share = (velocity if source & 0xFF == _VELOCITY else key) / 127
    share = 1 - share if source & _FALLING else share
    if source & _BIPOLAR:
        return math.copysign(1 if source >> 10 == _SWITCH else _curve(source >> 10, abs(2 * share - 1)), share - 0.5)
    return _curve(source >> 10, share)


def _curve(shape: int, share: float) -> float:
    if shape == _CONCAVE:
        return min(-40 / 96 * math.log10(max(1 - share, 1e-9)), 1.0)
    if shape == _CONVEX:
        return 1 - _curve(_CONCAVE, 1 - share)
    return float(share >= 0.5) if shape == _SWITCH else share
