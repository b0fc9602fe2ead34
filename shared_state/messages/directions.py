"""What the transport has decided. One value holds it all, so the newest one wins and a lost one is not missed."""

import math
from typing import Annotated, Literal

from pydantic import Field

from shared_state.messages.base import Message, OtherParts, PartNumber, PlayerId, Quarters, Seconds, Share, Text

State = Literal["waiting", "playing", "paused", "ended"]
Source = Literal["midi", "mic", "tap"]
MarkedNotes = Literal["all", "beats", "downbeats"]
Latency = Annotated[float, Field(ge=0, le=2)]
TempoScale = Annotated[float, Field(ge=0.1, le=4)]
Transposition = Annotated[float, Field(ge=-24, le=24)]
Volume = Annotated[float, Field(ge=0, le=2)]


class Player(Message):
    id: PlayerId
    part: PartNumber
    """`PODIUM` for one who conducts."""
    name: Text = ""
    source: Source = "midi"
    recorded: bool = False
    """A take, which cannot hear a count-in."""
    present: bool = True
    """False while their device or network is away. The seat is kept for them."""
    delay_seconds: Latency = 0.0
    also: OtherParts = ()
    """The agent of `part` follows the player in all their parts, and the agents of these only fall silent."""

    @property
    def parts(self) -> tuple[int, ...]:
        return self.part, *self.also


Parts = int | tuple[int, ...]
"""One player's part, or their several parts."""


def split_parts(parts: Parts) -> tuple[int, tuple[int, ...]]:
    """As `Player.part` and `Player.also`."""
    return (parts, ()) if isinstance(parts, int) else (parts[0], parts[1:])


class Options(Message):
    """The practice controls."""

    latency_seconds: Latency = 0.03
    """How long before its sound a note is decided: enough for the slowest output."""
    tempo_scale: TempoScale = 1.0
    transpose_semitones: Transposition = 0.0
    follow_key: bool = True
    follow: Share = 1.0
    """1 is "follow me" and 0 is "hold the tempo"."""
    leader: PartNumber | None = None
    count_in_bars: Annotated[int, Field(ge=0, le=4)] = 1
    """With 0, the orchestra waits for the player's first note."""
    click: bool = False
    guide: Share = 0.0
    """How loudly the agent plays along in a human's seat."""
    marked_notes: MarkedNotes = "all"
    """At which of a player's notes the orchestra corrects its timing."""
    balance_db: Annotated[float, Field(ge=-12, le=12)] = 0.0
    """The orchestra is so much louder against the players than it would choose to be. Negative is softer."""
    expression: Share = 0.0
    """How much the agents phrase where no human leads. With 0 they play as written."""
    players_start: bool = True
    """Playing may start the music, and resume it after a stop. In a class only a command does."""


class Loop(Message):
    start_quarters: Quarters
    end_quarters: Quarters
    faster: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """The share by which the tempo grows each time round."""
    turns: int | None = None
    """How many more times it goes back, if not for ever."""


class Level(Message):
    part: PartNumber
    volume: Volume = 1.0
    muted: bool = False


class Cue(Message):
    """Be at this place at this time. Without a time, stand there until a human plays."""

    number: int = 0
    """Grows with each new cue, and outdates every timeline made under an earlier one."""
    place_quarters: Quarters = 0.0
    time: Seconds | None = None
    pace: Annotated[float, Field(gt=0.01, lt=100)] = 1.0
    """Real seconds for each planned second."""
    seamless: bool = False
    """A loop's next time round: play on until the cue's time, instead of stopping at once."""


class Directions(Message):
    kind: Literal["directions"] = "directions"
    revision: int = 0
    """Grows with each change."""
    state: State = "waiting"
    cue: Cue = Cue()
    opening_notes: int | None = 1
    """While waiting: so many right notes in a row begin the music. With None, only a command does."""
    stop_quarters: Quarters | None = None
    loop: Loop | None = None
    options: Options = Options()
    players: tuple[Player, ...] = ()
    levels: tuple[Level, ...] = ()

    @property
    def leader(self) -> int | None:
        """The part in which the leader is followed, which for a player of several parts is the first."""
        named = self.options.leader
        return next((player.part for player in self.players if named in player.also), named)

    @property
    def limit_quarters(self) -> float:
        """Nothing from here on is played under this cue."""
        if self.loop and self.cue.place_quarters < self.loop.end_quarters:
            return self.loop.end_quarters
        return math.inf if self.stop_quarters is None else self.stop_quarters
