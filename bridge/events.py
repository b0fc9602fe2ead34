"""What an output does to its instrument. The sequencer gives these in time order, with a release for each strike."""

from dataclasses import dataclass
from typing import NamedTuple

from shared_state.messages.sounds import NoteOn


class Performer(NamedTuple):
    """A part's agent, or one of the humans in its seat. Each has their own keys, pedal and bend."""

    part: int
    player: str


@dataclass(frozen=True, slots=True)
class Strike:
    time: float
    performer: Performer
    note: NoteOn


@dataclass(frozen=True, slots=True)
class Release:
    time: float
    performer: Performer
    pitch: int


@dataclass(frozen=True, slots=True)
class Controller:
    time: float
    performer: Performer
    number: int
    value: int


@dataclass(frozen=True, slots=True)
class Wheel:
    """A keyboard player's pitch bend. An agent's travels with each of its notes."""

    time: float
    performer: Performer
    semitones: float


@dataclass(frozen=True, slots=True)
class Fader:
    """The mixer: a part's amplitude, from 0 (muted) to 2."""

    time: float
    part: int
    gain: float


Event = Strike | Release | Controller | Wheel | Fader
