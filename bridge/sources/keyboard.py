"""A MIDI instrument on a port."""

import time

from bridge.midi.decoder import Decoder
from bridge.midi.ports import CHECK_SECONDS, Port, Ports
from bridge.sources.source import Clock, Source
from shared_state.messages.gestures import Gesture

# Polled, because rtmidi's callback needs the interpreter on the driver's thread, and closing then may deadlock.
_POLL_SECONDS = 0.001


class Keyboard(Source):
    kind = "midi"

    def __init__(self, port: str, clock: Clock) -> None:
        super().__init__(clock)
        self._ports = Ports("input")
        self._port = Port(self._ports, port)
        self._decoder = Decoder()
        self.name = self._port.name

    def close(self) -> None:
        super().close()
        self._port.close()
        self._ports.close()

    def _run(self) -> None:
        self._waiting_messages()  # played before anyone listened
        before, next_check = self._clock(), 0.0
        while not self._closing.is_set():
            time.sleep(_POLL_SECONDS)
            messages, now = self._waiting_messages(), self._clock()
            self._hand_on(self._decode(messages, before, now))
            before = now
            if time.monotonic() >= next_check:
                next_check = time.monotonic() + CHECK_SECONDS
                if change := self._port.check():
                    self._hand_on(self._decoder.release_all(now))
                    self._changed(change)

    def _waiting_messages(self) -> list[tuple[list[int], float]]:
        return [] if self._port.client is None else list(iter(self._port.client.get_message, None))

    def _decode(self, messages: list[tuple[list[int], float]], before: float, now: float) -> list[Gesture]:
        """Each message comes with the seconds since the last, which keep the rhythm if this thread was held up."""
        stamp = now - sum(seconds for _, seconds in messages)
        gestures: list[Gesture] = []
        for data, seconds in messages:
            stamp += seconds
            gestures += self._decoder.decode(data, min(max(stamp, before), now))
        return gestures
