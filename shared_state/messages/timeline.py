"""A row of the shared table: where one agent or human is, in a form that anyone can extrapolate."""

from typing import Annotated, Literal

from pydantic import Field

from shared_state.messages.base import Message, PartNumber, PlayerId, Quarters, Seconds, Semitones, Share


class Timeline(Message):
    """The newest for each (part, player) wins."""

    kind: Literal["timeline"] = "timeline"
    part: PartNumber
    player: PlayerId = ""
    cue: int
    time: Seconds
    place_quarters: Quarters
    pace: Annotated[float, Field(gt=0.01, lt=100)]
    """Real seconds for each planned second: 2 is half the planned tempo."""
    shift_semitones: Semitones = 0.0
    loudness: Annotated[float, Field(ge=0, le=10)] = 1.0
    confidence: Share = 1.0
