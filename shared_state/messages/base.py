"""What all messages have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

PartNumber = Annotated[int, Field(ge=0, le=999)]
"""From 1. Part 0, `PODIUM`, is the conductor's seat: the click, and whoever conducts."""
PODIUM = 0
OtherParts = Annotated[tuple[Annotated[int, Field(ge=1, le=999)], ...], Field(max_length=200)]
"""The parts that one player takes besides that of their seat."""
MidiValue = Annotated[int, Field(ge=0, le=127)]
Seconds = Annotated[float, Field(ge=-1e10, le=1e10)]
Quarters = Annotated[float, Field(ge=-1e3, le=1e7)]
Semitones = Annotated[float, Field(ge=-48, le=48)]
Share = Annotated[float, Field(ge=0, le=1)]
PlayerId = Annotated[str, Field(max_length=64)]
"""Names one human for as long as the ensemble runs. Empty stands for the seat's agent."""
HOST_PREFIX, WEB_PREFIX = "host-", "web-"
"""Begin the ids of the players at the host's own devices, and in browsers."""
Text = Annotated[str, Field(max_length=200)]


class Message(BaseModel):
    """Immutable and validated. Each subclass has a literal `kind`, which tells them apart on the wire."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
