"""The instrument that a transcription is for, which is also the sound that an agent gives it."""

from dataclasses import dataclass

from practice.transcription.layout.sheet import Sheet
from scores.errors import InputError


@dataclass(frozen=True)
class Instrument:
    name: str
    program: int
    """General MIDI, from 0."""


def named_instrument(name: str) -> Instrument:
    from music21 import exceptions21, instrument  # slow to import, and only --instrument needs it

    problem = f"{name!r} is not an instrument that is known. Give one such as violin, flute, piano or voice."
    try:
        found = instrument.fromString(name[:100])
    except exceptions21.Music21Exception as error:
        raise InputError(problem) from error
    if found.midiProgram is None:
        raise InputError(problem)
    return Instrument(type(found)().instrumentName or found.bestName() or "Melody", found.midiProgram)


def usual_instrument(sheet: Sheet, keyboard: bool) -> Instrument:
    """A line from a microphone gets a sound that sustains, in its own register: a cello's or a flute's."""
    return Instrument("Piano", 0) if keyboard else Instrument("Melody", 42 if sheet.staves[0].is_low() else 73)
