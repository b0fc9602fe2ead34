"""A `.notes` file: what went on around a take, on the take's clock. docs/kept.md has the format.

It holds the agents' sounds, each place that the orchestra was sent to, and where the followers placed the players.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, ValidationError

from bridge.recording.formats import RecordingLabel, parse_label
from scores.errors import InputError, naming
from scores.files import read_bytes
from scores.limits import MEGABYTE
from shared_state.messages.base import PODIUM, Message, Quarters, Seconds
from shared_state.messages.heard import Heard
from shared_state.messages.sounds import NoteOn, Sound

_LARGEST_BYTES = 500 * MEGABYTE
_TIMES = ("time", "until", "onset_time")


class Jump(Message):
    """The orchestra began at this place, or was sent there: by a command, a pause or a loop."""

    kind: Literal["jump"] = "jump"
    time: Seconds
    place_quarters: Quarters
    limit_quarters: Quarters | None = None
    """The end of the loop or the excerpt."""


_Entry = Sound | Heard | Jump
_ENTRY: TypeAdapter[_Entry] = TypeAdapter(Annotated[_Entry, Field(discriminator="kind")])


@dataclass(frozen=True)
class Accompaniment:
    sounds: list[Sound]
    jumps: list[Jump]
    heard: list[Heard]

    @property
    def notes(self) -> list[NoteOn]:
        return [sound for sound in self.sounds if isinstance(sound, NoteOn)]


def line_of(message: Message, origin: float = 0.0) -> bytes:
    """Empty for a message that is not kept, such as a click or a human's sound."""
    if not (
        isinstance(message, Heard | Jump)
        or (isinstance(message, Sound) and message.part != PODIUM and not message.player)
    ):
        return b""
    times = {name: round(getattr(message, name) - origin, 4) for name in _TIMES if hasattr(message, name)}
    fields = message.model_copy(update=times).model_dump_json(exclude_defaults=True)
    return f'{{"kind":"{message.kind}",{fields[1:]}\n'.encode()


def read_accompaniment(path: Path) -> Accompaniment:
    with naming(path):
        label, *lines = read_bytes(path, _LARGEST_BYTES).splitlines()
        parse_label(label.decode(errors="replace"))
        try:
            entries = [_ENTRY.validate_json(line) for line in lines]
        except ValidationError as error:
            raise InputError("this record of a run is damaged.") from error
    return Accompaniment(
        [entry for entry in entries if isinstance(entry, Sound)],
        [entry for entry in entries if isinstance(entry, Jump)],
        [entry for entry in entries if isinstance(entry, Heard)],
    )


def for_each_player(accompaniment: Accompaniment, seats: list[tuple[str, int]]) -> list[bytes]:
    """A file for each player and part, which has nothing of the other players in it."""
    common = RecordingLabel().as_line() + b"".join(map(line_of, [*accompaniment.jumps, *accompaniment.sounds]))
    own: dict[tuple[str, int], list[bytes]] = {seat: [] for seat in seats}
    for heard in accompaniment.heard:
        own.get((heard.player, heard.part), []).append(line_of(heard.model_copy(update={"player": ""})))
    return [common + b"".join(own[seat]) for seat in seats]
