"""The tuned constants of the built-in sound."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SoundSettings:
    most_voices: int = 96
    """Bounds the work for one block. Past it the faintest voice makes way, which is nearly always a dying one."""
    cut_seconds: float = 0.008
    """The fade of a voice that makes way: the shortest that does not click."""
    inaudible: float = 4e-4
    """The amplitude (-68 dB) below which a fading voice is let go."""
    glide_seconds: float = 0.015
    """Expression and the mixer move to a new value with this time constant, so that their steps do not buzz."""
    solo_gain: float = 0.9
    """Brings a piano, playing loudly, to full scale, so that the limiter is seldom needed."""
    crowd_exponent: float = 0.36
    """The gain falls by this power of the number of parts: less than a half, since all seldom play at once."""
    ceiling: float = 0.95
    """The limiter's, just under full scale."""
    recovery_seconds: float = 0.4
    """How slowly the limiter lets go, so that it does not pump."""
    reverberation_seconds: tuple[float, float] = (1.5, 0.6)
    """To fall 60 dB, in the bass and at 8 kHz: a recital room, in which the beat stays clear."""
    reverberation_gain: float = 0.3
    """Of the room's sound, against the direct sound: about -10 dB."""


SETTINGS = SoundSettings()
