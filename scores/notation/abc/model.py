"""A tune as its text gives it. Lengths are exact fractions of a quarter note."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple


class WrittenPitch(NamedTuple):
    step: str
    octave: int
    alter: int
    has_accidental: bool


@dataclass
class Event:
    """A note or a chord, or without pitches a rest."""

    pitches: list[WrittenPitch]
    quarters: Fraction
    """As written, before any tuplet."""
    is_grace: bool = False
    decorations: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    """What stands in quotes before it: chord symbols and words."""
    tuplet: tuple[int, int] | None = None
    """So many notes in the time of so many."""
    tuplet_edge: str = ""
    slurs: list[str] = field(default_factory=list)
    """Each "start" or "stop"."""
    is_tied: bool = False
    """To the next note."""
    is_beamed: bool = False
    """To the note before, since no space stands between them."""
    syllables: list[str] = field(default_factory=list)

    @property
    def sounding_quarters(self) -> Fraction:
        scale = Fraction(self.tuplet[1], self.tuplet[0]) if self.tuplet else 1
        return Fraction(0) if self.is_grace else self.quarters * scale


class KeySignature(NamedTuple):
    fifths: int
    mode: str


class TimeSignature(NamedTuple):
    beats: int
    unit: int

    @property
    def quarters(self) -> Fraction:
        return Fraction(4 * self.beats, self.unit)


class TempoMark(NamedTuple):
    words: str
    beat_quarters: Fraction
    beats_a_minute: int | None


class RehearsalMark(NamedTuple):
    text: str


Sign = KeySignature | TimeSignature | TempoMark | RehearsalMark


@dataclass
class TuneBar:
    line: int
    """Of the text, for messages."""
    items: list[Event | Sign] = field(default_factory=list)
    opens_repeat: bool = False
    ending: str = ""
    """The numbers of the first or second ending that begins here."""
    barline: str = "|"

    @property
    def events(self) -> list[Event]:
        return [item for item in self.items if isinstance(item, Event)]

    @property
    def quarters(self) -> Fraction:
        return sum((event.sounding_quarters for event in self.events), Fraction(0))


@dataclass
class TuneVoice:
    name: str = ""
    clef: str = "treble"
    program: int | None = None
    bars: list[TuneBar] = field(default_factory=list)


@dataclass
class Tune:
    title: str = ""
    composer: str = ""
    voices: list[TuneVoice] = field(default_factory=list)
