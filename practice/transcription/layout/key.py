"""Keys, and how a pitch is spelt in one. A spelling is a place on the line of fifths: F is -1, C is 0, F sharp 6."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from practice.played_notes import PlayedNote
from scores.errors import InputError

_LETTERS = "FCGDAEB"
_SIGNS = {"": 0, "#": 1, "♯": 1, "sharp": 1, "b": -1, "♭": -1, "flat": -1}
_F_FLAT, _B_SHARP = -8, 12
_KEY_NAME = re.compile(r"([a-g])[ -]?(#|♯|sharp|b|♭|flat|)[ -]?(major|maj|minor|min|m|)", re.IGNORECASE)


@dataclass(frozen=True)
class Settings:
    major_shares: tuple[float, ...] = (22, 0.5, 13, 0.5, 16, 10, 1.2, 21, 0.6, 8, 0.8, 6.5)
    """Per cent of a piece's time on each semitone above its tonic."""
    minor_shares: tuple[float, ...] = (22, 0.6, 12, 14, 1, 11, 1, 21, 6, 2, 5, 4.5)
    longest_seconds: float = 1.0
    """A longer note counts for no more."""
    ending_bonus: float = 0.07
    """In mean log chance, for the key whose tonic is the last bass note."""
    minor_cost: float = 0.02
    sign_cost: float = 0.002
    """For each sharp or flat, which settles a tie."""


SETTINGS = Settings()


@dataclass(frozen=True)
class Spelling:
    fifths: int

    @property
    def letter(self) -> str:
        return _LETTERS[(self.fifths + 1) % 7]

    @property
    def alteration(self) -> int:
        return (self.fifths + 1) // 7

    def octave(self, pitch: int) -> int:
        return (pitch - self.alteration) // 12 - 1


@dataclass(frozen=True)
class Key:
    fifths: int
    """Sharps in its signature, or minus its flats."""
    minor: bool = False

    @classmethod
    def parse(cls, text: str) -> "Key":
        if found := _KEY_NAME.fullmatch(text.strip()):
            minor = found[3] != "M" and found[3].lower() in ("minor", "min", "m")
            fifths = _LETTERS.index(found[1].upper()) - 1 + 7 * _SIGNS[found[2].lower()] - 3 * minor
            if abs(fifths) <= 7:
                return cls(fifths, minor)
        raise InputError(f'{text!r} is not a key that has a signature. Give one such as G, Bb, F#m or "C minor".')

    def __str__(self) -> str:
        return f"{self.tonic.letter}{('', ' sharp', ' flat')[self.tonic.alteration]} {self.mode}"

    @property
    def mode(self) -> str:
        return "minor" if self.minor else "major"

    @property
    def tonic(self) -> Spelling:
        return Spelling(self.fifths + 3 * self.minor)

    def alteration_of(self, letter: str) -> int:
        """What the signature does to this letter."""
        return (self.fifths - _LETTERS.index(letter) + 6) // 7

    def spell(self, pitch: int, following: Sequence[int] = ()) -> Spelling:
        """A note outside the scale is sharp if it leads up a semitone, and flat if it leads down."""
        lead = (pitch + 1 in following) - (pitch - 1 in following)
        centre = self.fifths + 2.6 + self.minor + lead * (2 if lead > 0 else 1.5)
        centre = min(max(centre, self.fifths + 1), self.fifths + 4.9)
        choices = [fifths for fifths in range(_F_FLAT, _B_SHARP + 1) if (7 * fifths - pitch) % 12 == 0]
        return Spelling(min(choices, key=lambda fifths: abs(fifths - centre)))


def guess_key(notes: Sequence[PlayedNote]) -> Key:
    weights = [min(note.length_seconds, SETTINGS.longest_seconds) + 0.1 for note in notes]
    shares = np.bincount([note.pitch % 12 for note in notes], weights, 12) / sum(weights)
    last_bass = min(
        note.pitch for note in notes if note.end_seconds >= notes[-1].onset_seconds + 0.1 or note is notes[-1]
    )

    def fit(key: Key) -> float:
        tonic = 7 * key.tonic.fifths % 12
        chances = np.roll(SETTINGS.minor_shares if key.minor else SETTINGS.major_shares, tonic)
        costs = SETTINGS.minor_cost * key.minor + SETTINGS.sign_cost * abs(key.fifths)
        return float(shares @ np.log(chances)) + SETTINGS.ending_bonus * (last_bass % 12 == tonic) - costs

    return max((Key(fifths, minor) for fifths in range(-6, 7) for minor in (False, True)), key=fit)
