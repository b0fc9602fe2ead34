"""The outputs that the user asked for, and what the sound process reports about them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from bridge.specs import parse_dest
from scores.errors import InputError
from scores.files import check_output, numbered
from shared_state.messages.room import Punctuality


@dataclass(frozen=True)
class Outputs:
    destinations: tuple[str | None, ...] = (None,)
    """Each a DEST. None is the speakers, if there are any."""
    soundfont: Path | None = None
    monitor: bool = True
    """Whether the humans' keys are sounded."""
    record: Path | None = None
    """A folder for takes."""
    csv: bool = False
    """Whether to print the agents' notes."""
    relay_port: str | None = None
    """A MIDI port for the notes that microphone players are heard to play."""
    file_if_silent: bool = True
    """Without speakers the music goes to a file. Not so for a piece chosen on the desk, where the page can play it."""

    def check(self, inputs: Iterable[Path | str]) -> None:
        """Refuse a file that would replace an input, or another output. Other faults show on opening."""
        inputs, files = list(inputs), [path for spec in self.destinations if (path := _file_of(spec))]
        for number, path in enumerate(files):
            check_output(path, [path.suffix.lower()], inputs)
            if any(path.resolve() == earlier.resolve() for earlier in files[:number]):
                raise InputError(f"{path}: this is given twice as an output. Give it once.")

    def for_later_piece(self) -> "Outputs":
        """The same outputs with unused file names, so that an earlier piece's files are not overwritten."""
        return replace(self, destinations=tuple(map(_unused, self.destinations)), file_if_silent=False)


@dataclass(frozen=True)
class SoundReport:
    latency_seconds: float
    """The latency of the slowest output."""
    audible: bool
    punctuality: Punctuality


def _file_of(destination: str | None) -> Path | None:
    return None if destination is None else parse_dest(destination).path


def _unused(destination: str | None) -> str | None:
    path = _file_of(destination)
    return str(next(other for other in numbered(path) if not other.exists())) if path else destination
