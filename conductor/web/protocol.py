"""The WebSocket's text messages: all that a browser may send, and how the server words its own.

Times are on the shared clock, which the browser estimates by pings. Binary messages are sound (`bridge.browser`).
"""

import re
from typing import Annotated, Literal

from pydantic import Field, StringConstraints, TypeAdapter
from pydantic_core import to_json

from agents.tempo_map import TempoMap
from scores.model import Part, Score
from scores.text import without_overrides
from shared_state.messages.base import Message, OtherParts, PartNumber, PlayerId, Seconds, Text
from shared_state.messages.commands import Adjust, GoTo, Mix, Pause, Rewind, SetLoop, Start, Vacate
from shared_state.messages.directions import Latency, Source

MAX_MESSAGE_BYTES = 16_384  # 20 ms of sound at 192 kHz takes half of this
LONG_REST_BARS = 0.9  # shorter rests are read from the music, not counted


Secret = Annotated[str, Field(min_length=16, max_length=64, pattern=r"^[0-9a-f]+$")]
"""Made by the browser and kept there, so that it is known again."""
GivenName = Annotated[str, StringConstraints(strip_whitespace=True, max_length=40)]


class Hello(Message):
    """The first message on every connection."""

    kind: Literal["hello"]
    key: Text
    secret: Secret


class BrowserPing(Message):
    """Asks for the time, and shows that the browser is awake."""

    kind: Literal["ping"]
    sent: Seconds
    delay_seconds: Latency = 0.0
    """From a note being played to its arrival here."""


class TakeSeat(Message):
    kind: Literal["take_seat"]
    name: GivenName
    part: PartNumber
    source: Source
    also: OtherParts = ()
    instrument: Text = ""
    """A key of `PUPIL_INSTRUMENTS`, if they read the part for another instrument."""


class LeaveSeat(Message):
    kind: Literal["leave_seat"]


class Tapped(Message):
    kind: Literal["tapped"]
    time: Seconds


class MidiBytes(Message):
    kind: Literal["midi"]
    time: Seconds
    data: Annotated[list[Annotated[int, Field(ge=0, le=255)]], Field(min_length=1, max_length=3)]


class InputPresence(Message):
    """The player's instrument or microphone has gone, or come back."""

    kind: Literal["device"]
    present: bool


class SetListening(Message):
    """Start or stop sending the orchestra's sound to this browser."""

    kind: Literal["listen"]
    on: bool


class ControlOrchestra(Message):
    """A command for the transport. `admission` decides who may give which."""

    kind: Literal["steer"]
    command: Annotated[Start | Pause | Rewind | GoTo | SetLoop | Adjust | Mix | Vacate, Field(discriminator="kind")]


class SetRoom(Message):
    kind: Literal["set_room"]
    locked: bool
    pupils_steer: bool
    lone_steers: bool | None = None
    keep_sound: bool | None = None
    """None leaves it as it is."""


class AnswerJoinRequest(Message):
    kind: Literal["answer_join"]
    device: PlayerId
    accept: bool


class Invite(Message):
    kind: Literal["invite"]
    address: Text = ""
    """One of the host's own, as the last invitation listed them."""


class MovePlayer(Message):
    kind: Literal["move_player"]
    player: PlayerId
    part: PartNumber
    also: OtherParts = ()


class RemovePlayer(Message):
    kind: Literal["remove_player"]
    player: PlayerId


class SeatDevice(Message):
    """Give a seat to one of the host's own devices. Only one that the server has listed is accepted."""

    kind: Literal["seat_device"]
    part: PartNumber
    device: Text
    also: OtherParts = ()


class QuitRipieno(Message):
    kind: Literal["quit"]


StandCommand = TakeSeat | LeaveSeat | SetListening | ControlOrchestra
DeskCommand = SetRoom | AnswerJoinRequest | Invite | MovePlayer | RemovePlayer | SeatDevice | QuitRipieno
"""For the teacher alone."""
BrowserMessage = BrowserPing | Tapped | MidiBytes | InputPresence | StandCommand | DeskCommand
BROWSER_MESSAGE: TypeAdapter[BrowserMessage] = TypeAdapter(Annotated[BrowserMessage, Field(discriminator="kind")])


def encode(kind: str, **fields: object) -> str:
    """A message from the server. docs/page.md lists the kinds."""
    return to_json({"kind": kind, **fields}).decode()


def sentence(error: Exception) -> str:
    """The error with a capital letter, unless it begins with a file's name."""
    text = without_overrides(str(error))
    return text[0].upper() + text[1:] if re.match("[a-z]+ ", text) else text


def describe(score: Score) -> dict[str, object]:
    """The body of the `piece` message."""
    tempo_map = TempoMap(score)
    bars = [
        {
            "number": bar.number,
            "label": bar.label,
            "start_quarters": bar.start_quarters,
            "length_quarters": bar.length_quarters,
            "lacking_quarters": score.lacking_quarters(bar),
            "beat_quarters": bar.beat_quarters,
            "bpm": tempo_map.bpm(bar.start_quarters),
        }
        for bar in score.bars
    ]
    parts = [
        {
            "number": part.number,
            "name": part.name,
            "transposition_semitones": part.transposition_semitones,
            "rests": long_rests(score, part),
        }
        for part in score.parts
    ]
    is_lead_sheet = any(chord.intervals for chord in score.chords) and {part.source_part for part in score.parts} == {1}
    about = {"title": score.title, "warnings": score.warnings, "offers_chords": is_lead_sheet}
    return about | {"bars": bars, "parts": parts}


def long_rests(score: Score, part: Part) -> list[tuple[float, float]]:
    """The rests that a stand counts, each as its start and end in quarters."""
    spans = [(note.place_quarters, note.place_quarters + note.written_quarters) for note in part.notes]
    spans = sorted(spans + [(each.start_quarters, each.end_quarters) for each in part.slashes])
    rests, silent_from = [], 0.0
    for start, end in [*spans, (score.end_quarters, score.end_quarters)]:
        if start - silent_from >= LONG_REST_BARS * score.bar_at(silent_from).full_quarters:
            rests.append((silent_from, start))
        silent_from = max(silent_from, end)
    return rests
