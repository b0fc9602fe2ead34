"""Requests to the host that are not for the transport, and the answer to every request."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field, PlainSerializer, PositiveInt

from shared_state.messages.base import Message, OtherParts, PartNumber, PlayerId, Text
from shared_state.messages.commands import Command
from shared_state.messages.directions import Latency


def _escape_stray_bytes(name: str) -> str:
    return re.sub("[\udc80-\udcff]", lambda byte: f"\0{ord(byte[0]) & 0xFF:02x}", name)


def _restore_stray_bytes(name: str) -> str:
    return re.sub("\0([89a-f][0-9a-f])", lambda code: chr(0xDC00 | int(code[1], 16)), name)


NamingFiles = Annotated[
    str, PlainSerializer(_escape_stray_bytes, when_used="json"), AfterValidator(_restore_stray_bytes)
]
"""Text that may hold a file's name. JSON cannot carry its undecodable bytes, so each is a NUL and two hex digits."""


class ScoreOptions(Message):
    """How a score is read."""

    split_staves: bool = False
    split_voices: bool = False
    chords: bool = False
    repeats: Literal["written", "none"] = "written"
    movement: PositiveInt | None = None

    def as_key(self) -> str:
        """Equal options give equal text, also once a later release has added another."""
        return self.model_dump_json(exclude_defaults=True)


class KeptAs(Message):
    """A piece of the library, as it was read. The numbers of its parts depend on the options."""

    id: Text
    options: ScoreOptions = ScoreOptions()


class Piece(Message):
    """All that an agent is told about the music."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    midi: bytes = Field(repr=False)
    interpretation: str = Field(repr=False)
    """As JSON."""
    source: NamingFiles = ""
    """The SCORE as the host's user named it, for engraving. Guests are not told."""
    first_bar: str | None = None
    last_bar: str | None = None
    kept: KeptAs | None = None
    """Set when the desk has opened it from the library. Its runs are then kept."""


class Fetch(Message):
    """Ask for the piece that is loaded."""

    kind: Literal["fetch"] = "fetch"
    with_source: bool = True


class Load(Message):
    """Answered once the agents and outputs are ready. Players keep their seats if the score is the same."""

    kind: Literal["load"] = "load"
    piece: Piece
    commands: tuple[Annotated[Command, Field(discriminator="kind")], ...] = ()
    """Carried out before anyone is told of the piece. One that is refused is passed over."""


class Seat(Message):
    """Open a SOURCE on the host's computer and seat its player."""

    kind: Literal["seat"] = "seat"
    part: PartNumber
    source: NamingFiles
    name: Text = ""
    at_start: bool = False
    """A take waits for the first start, instead of beginning now."""
    share: bool = False
    """Sit beside the host's other players of this part, instead of in their place."""
    also: OtherParts = ()


class Listen(Message):
    """An output or agent elsewhere needs notes decided this long ahead. It lapses unless it is repeated."""

    kind: Literal["listen"] = "listen"
    listener: PlayerId
    latency_seconds: Latency
    agents: bool = False
    """The need is that of agents, whose delay adds to the slowest output's."""


class Claim(Message):
    """An agent on another computer is ready to take over from the host's."""

    kind: Literal["claim"] = "claim"
    edition: int
    part: PartNumber
    pid: Annotated[int, Field(ge=0, lt=2**32)]
    computer: Text
    guest: PlayerId


class Lock(Message):
    """Admit no new guests."""

    kind: Literal["lock"] = "lock"
    locked: bool = True


class Remove(Message):
    """Unseat a player and send them away."""

    kind: Literal["remove"] = "remove"
    player: PlayerId


class Readmit(Message):
    """Let one who was removed come back."""

    kind: Literal["readmit"] = "readmit"
    player: PlayerId


class Dropped(Message):
    """Add to the count of bad messages."""

    kind: Literal["dropped"] = "dropped"
    count: Annotated[int, Field(ge=0)]


class Quit(Message):
    kind: Literal["quit"] = "quit"


Request = Command | Fetch | Load | Seat | Listen | Claim | Lock | Remove | Readmit | Dropped | Quit


class Answer(Message):
    refusal: NamingFiles | None = None
    piece: Piece | None = None
    edition: int = 0
    """The `Room.edition` of that piece."""
