"""A groove to try before one has a take of one's own: a swung bass line, and a drum pattern that is dead straight."""

from base64 import b64encode
from random import Random

from practice.groove.project import Project
from practice.played_notes import PlayedNote
from scores.midi import smf
from scores.midi.channels import DRUM_CHANNEL

BPM = 96
SWING = 0.62  # of a beat, for its first eighth
_BASS_LINE = (48, 48, 52, 52, 55, 55, 57, 55, 53, 53, 57, 57, 55, 55, 50, 47) * 4  # in eighths
_KICK, _SNARE, _HI_HAT = 36, 38, 42
_TICKS_PER_EIGHTH = 240


def example_project() -> Project:
    pattern = b64encode(_drum_pattern()).decode()
    return Project(
        take_name="A swung bass line (made up)", take=_take(), pattern_name="Straight drums", pattern_base64=pattern
    )


def _take() -> tuple[PlayedNote, ...]:
    """With accents on the second and fourth beats, and a little unevenness."""
    chance, notes = Random(0), []
    for eighth, pitch in enumerate(_BASS_LINE):
        beats = eighth // 2 + SWING * (eighth % 2)
        velocity = (78, 58, 98, 62)[eighth % 4] + chance.randint(-4, 4)
        notes.append(PlayedNote(0.25 + beats * 60 / BPM + chance.gauss(0, 0.006), 0.2, pitch, velocity))
    return tuple(notes)


def _drum_pattern() -> bytes:
    events = [(0, smf.meta(smf.Meta.TEMPO, round(60e6 / BPM).to_bytes(3)))]
    for eighth in range(len(_BASS_LINE)):
        drums = [_HI_HAT, *[_KICK] * (eighth % 8 in (0, 4, 5)), *[_SNARE] * (eighth % 4 == 2)]
        tick = eighth * _TICKS_PER_EIGHTH
        events += [(tick, bytes((smf.NOTE_ON | DRUM_CHANNEL, drum, 85))) for drum in drums]
        events += [(tick + _TICKS_PER_EIGHTH // 2, bytes((smf.NOTE_OFF | DRUM_CHANNEL, drum, 0))) for drum in drums]
    return smf.write([events], 2 * _TICKS_PER_EIGHTH)
