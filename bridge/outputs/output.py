"""What all live outputs have in common."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bridge.callbacks import Clock, Tell
from bridge.events import Event, Strike
from bridge.sequencer import Sequencer, Tally
from scores.model import Score
from shared_state.messages.base import PODIUM, Message
from shared_state.messages.sounds import NoteOn

Report = Callable[[NoteOn, float], None]


def ignore(*_anything: object) -> None:
    pass


@dataclass(frozen=True)
class Stage:
    """What an output is given, whatever it plays on."""

    score: Score
    clock: Clock
    soundfont: Path | None = None
    monitor: bool = True
    report: Report = ignore
    tell: Tell = ignore


class Output(ABC):
    name: str
    audible = False
    """Whether it plays to loudspeakers or a MIDI port."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._sequencer = Sequencer(stage.score, stage.monitor)
        self._inbox: deque[Message] = deque()

    @property
    @abstractmethod
    def latency_seconds(self) -> float:
        """How long before its time a note must be here. That of speakers grows if the computer cannot keep up."""

    @property
    def tally(self) -> Tally:
        return self._sequencer.tally

    def send(self, message: Message) -> None:
        """From any thread, without waiting. Only sounds, playing and directions have any effect."""
        self._inbox.append(message)

    @abstractmethod
    def close(self) -> None:
        """Release every note, and finish the sound or the file. A second call does nothing."""

    def _read_inbox(self) -> None:
        now = self._stage.clock()
        while self._inbox:
            self._sequencer.receive(self._inbox.popleft(), now)

    def _report(self, event: Event, time: float) -> None:
        if isinstance(event, Strike) and not event.note.player and event.note.part != PODIUM:
            self._stage.report(event.note, time)
