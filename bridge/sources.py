"""Where a human's playing comes from. Each source has a thread that delivers gestures as they happen.

The microphone is in `bridge.audio.microphone`, so that a MIDI player's process never loads NumPy.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Literal

from bridge.callbacks import Clock
from bridge.midi.decoder import Decoder
from bridge.midi.echo import EchoFilter, SentLog
from bridge.midi.ports import CHECK_SECONDS, ActiveSensing, Port, Ports
from bridge.specs import parse_source
from bridge.takes import Take, open_take
from scores.errors import InputError
from shared_state.messages import directions
from shared_state.messages.gestures import Gesture

SourceChange = Literal["lost", "back", "echo", "finished"]
"""A device was unplugged, is plugged in again, or was found to send back our output; or a take has ended."""
MOST_IN_A_BATCH = 128  # the most gestures that one `Played` message may hold
# Polled, because rtmidi's callback needs the GIL on the driver's thread, and closing the port may then deadlock.
_POLL_SECONDS = 0.001
_LONGEST_WAIT_SECONDS = 0.25  # a replay reads the shared clock this often, since it may be corrected meanwhile


class InputSource(ABC):
    kind: directions.Source
    name: str
    take: Take | None = None
    on_sound: Callable[[float, int, bytes], None] | None = None
    """A microphone gives it each stretch of its sound: the time of the end, the rate, and 16-bit samples."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)

    def start(
        self,
        deliver: Callable[[Sequence[Gesture]], None],
        changed: Callable[[SourceChange], None],
        origin: float | None = None,
    ) -> None:
        """Both callbacks run on the source's thread. A take begins at the clock time `origin`; devices ignore it."""
        self._deliver, self._changed = deliver, changed
        self._origin = self._clock() if origin is None else origin
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()

    def _deliver_in_batches(self, gestures: Sequence[Gesture]) -> None:
        for first in range(0, len(gestures), MOST_IN_A_BATCH):
            self._deliver(gestures[first : first + MOST_IN_A_BATCH])

    @abstractmethod
    def _run(self) -> None:
        """Deliver gestures until `_closing` is set."""


class MidiInput(InputSource):
    """A MIDI instrument on a port. Its keys are released when it is unplugged, and it is reopened on its return."""

    kind = "midi"

    def __init__(self, port: str, clock: Clock, folder: Path | None = None) -> None:
        super().__init__(clock)
        with ExitStack() as stack:
            ports = stack.enter_context(closing(Ports("input")))
            self._port = stack.enter_context(closing(Port(ports, port)))
            self._opened = stack.pop_all()
        self._decoder, self._sensing = Decoder(), ActiveSensing()
        self._echo = EchoFilter(SentLog(folder))
        self._state: SourceChange = "back"
        self.name = self._port.name

    def close(self) -> None:
        super().close()
        self._opened.close()

    def _run(self) -> None:
        self._port.messages()  # discard what was played before `start`
        before, next_check = self._clock(), 0.0
        while not self._closing.is_set():
            time.sleep(_POLL_SECONDS)
            now, messages = self._clock(), self._port.messages()
            self._note_change(self._sensing.check([data for data, _ in messages], now), now)
            self._deliver_in_batches(self._decode(messages, before, now))
            before = now
            if time.monotonic() >= next_check:
                next_check = time.monotonic() + CHECK_SECONDS
                self._note_change(self._port.check(), now)

    def _note_change(self, change: SourceChange | None, now: float) -> None:
        if change and change != self._state:
            self._state = change
            self._deliver_in_batches(self._decoder.release_all(now))
            self._changed(change)

    def _decode(self, messages: list[tuple[list[int], float]], before: float, now: float) -> list[Gesture]:
        """Time the messages by rtmidi's intervals between them, so that the rhythm survives a late poll."""
        stamp = now - sum(seconds for _, seconds in messages)
        gestures: list[Gesture] = []
        echoed, earliest = self._echo.found, time.perf_counter() - (self._clock() - before)
        for data, seconds in messages:
            stamp += seconds
            if not self._echo.is_echo(data, earliest):
                gestures += self._decoder.decode(data, min(max(stamp, before), now))
        if self._echo.found and not echoed:
            self._changed("echo")
        return gestures


class Replay(InputSource):
    """A take, played back in real time as if it were a device."""

    take: Take

    def __init__(self, take: Take, clock: Clock) -> None:
        super().__init__(clock)
        self.take, self.kind, self.name = take, take.source, take.path.name

    def _run(self) -> None:
        batch: list[Gesture] = []
        for gesture in self.take.gestures():
            time = self._origin + gesture.time
            if time > self._clock():
                self._deliver_in_batches(batch)
                batch = []
            if not self._wait_until(time):
                return
            batch.append(gesture.model_copy(update={"time": time}))
        self._deliver_in_batches(batch)
        if self._wait_until(self._origin + self.take.seconds):
            self._changed("finished")

    def _wait_until(self, time: float) -> bool:
        """False if the source was closed first."""
        while not self._closing.is_set():
            if (seconds := time - self._clock()) <= 0:
                return True
            self._closing.wait(min(seconds, _LONGEST_WAIT_SECONDS))
        return False


def open_source(spec: str, clock: Clock, folder: Path | None = None) -> InputSource:
    """Open and check a SOURCE of the command line, other than `tap`. Nothing is delivered before `start`.

    `folder` is the ensemble's, in which its outputs note what they send, so that an echo is recognised.
    """
    source = parse_source(spec)
    if source.kind == "midi":
        return MidiInput(source.device, clock, folder)
    if source.kind == "mic":
        from bridge.audio.microphone import Microphone

        return Microphone(source.device, source.channel, clock)
    if source.path is None:
        raise InputError(f"{spec!r} will not do here. Give midi, midi:PORT, mic, mic:DEVICE, or a take's file.")
    return Replay(open_take(source.path), clock)
