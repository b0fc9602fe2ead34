"""Requests to the transport. Each is acknowledged, or refused with a reason."""

from typing import Annotated, Literal

from pydantic import Field

from shared_state.messages.base import Message, PartNumber, PlayerId, Seconds, Text
from shared_state.messages.directions import Latency, Player, Volume


class Refusal(Exception):
    """Why a command cannot be carried out, in words for the person who gave it."""


class Start(Message):
    """Begin, go on after a pause, play again after the end, or accept the bar that is offered."""

    kind: Literal["start"] = "start"
    time: Seconds | None = None
    """When the music begins, where a recorded take knows that."""


class Pause(Message):
    kind: Literal["pause"] = "pause"


class Rewind(Message):
    """Stop, and wait at the start, whatever the orchestra was doing."""

    kind: Literal["rewind"] = "rewind"


class GoTo(Message):
    kind: Literal["go_to"] = "go_to"
    bar: Text | int
    """Text is a printed bar number or a rehearsal mark; a number counts written measures from 1."""


class SetLoop(Message):
    """Without bars, stop looping."""

    kind: Literal["set_loop"] = "set_loop"
    first: Text | int | None = None
    last: Text | int | None = None
    faster: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    times: Annotated[int, Field(ge=1, le=1000)] | None = None


class Adjust(Message):
    kind: Literal["adjust"] = "adjust"
    changes: Annotated[dict[Text, bool | int | float | None], Field(max_length=16)]
    """New values for fields of `Options`."""


class Mix(Message):
    kind: Literal["mix"] = "mix"
    part: PartNumber
    volume: Volume | None = None
    muted: bool | None = None


class Sit(Message):
    """Claim a seat, or move to another. The agent covers until the player's first note."""

    kind: Literal["sit"] = "sit"
    player: Player


class Leave(Message):
    """One player gives up their seat."""

    kind: Literal["leave"] = "leave"
    player: PlayerId
    play_on: bool = True
    """An orchestra that was waiting for them alone goes on by itself."""


class Vacate(Message):
    """Give a seat back to its agent, whoever holds it."""

    kind: Literal["vacate"] = "vacate"
    part: PartNumber


class Attend(Message):
    """A seated player's device or network has gone or come back, or their delay has changed."""

    kind: Literal["attend"] = "attend"
    player: PlayerId
    present: bool = True
    delay_seconds: Latency | None = None


Command = Start | Pause | Rewind | GoTo | SetLoop | Adjust | Mix | Sit | Leave | Vacate | Attend
