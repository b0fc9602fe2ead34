"""What the user wants to hear and keep, and what the process that sees to it reports."""

from dataclasses import dataclass, replace
from pathlib import Path


@dataclass(frozen=True)
class Outputs:
    destinations: tuple[str | None, ...] = (None,)
    """Each a DEST. None is the speakers or, where there are none, a file."""
    soundfont: Path | None = None
    monitor: bool = True
    """Whether the humans' keys are sounded."""
    record: Path | None = None
    csv: bool = False
    relay_port: str | None = None
    """A MIDI port for the notes that microphone players are heard to play."""

    def for_later_piece(self, number: int) -> "Outputs":
        """The same with numbered files, so that those of the first piece are kept."""
        return replace(self, destinations=tuple(_numbered(spec, number) for spec in self.destinations))


@dataclass(frozen=True)
class StageReport:
    latency_seconds: float
    """Of the slowest output."""
    audible: bool
    notes: int
    late: int
    worst_late_seconds: float
    dropouts: int


def is_device(destination: str) -> bool:
    return destination.partition(":")[0].partition("@")[0] in ("speakers", "midi")


def _numbered(destination: str | None, number: int) -> str | None:
    if destination is None or is_device(destination) or not Path(destination).suffix:
        return destination
    path = Path(destination)
    return str(path.with_stem(f"{path.stem}-{number}"))
