"""A sound card's output, for playing one signal at a time."""

import threading
from typing import Any, NamedTuple

import numpy as np

from bridge.audio.channels import Samples
from bridge.callbacks import Clock
from bridge.devices import sound_cards
from bridge.devices.quiet import quiet_libraries

_STALLED_SECONDS = 5.0


class Sent(NamedTuple):
    handed_time: float
    """When the card was given the first sample."""
    claimed_time: float
    """When it says that this sounded."""


class Loudspeaker:
    def __init__(self, device: sound_cards.Device, clock: Clock) -> None:
        self.name, self.rate = device.name, device.rate
        self._device, self._clock = device, clock
        self._left: Samples = np.zeros(0, np.float32)
        self._sent: Sent | None = None
        self._done = threading.Event()
        with sound_cards.opening(device, "output") as sounddevice:
            self._stream = sounddevice.OutputStream(
                device=device.index,
                samplerate=device.rate,
                channels=min(device.channels, 2),
                dtype="float32",
                latency="low",
                callback=self._fill,
            )
            self._latency_seconds = float(self._stream.latency)
            self._stream.start()

    def play(self, samples: Samples) -> Sent:
        """Returns once the card has been given all of it."""
        self._done.clear()
        self._sent, self._left = None, samples
        if not self._done.wait(len(samples) / self.rate + _STALLED_SECONDS) or self._sent is None:
            raise sound_cards.failure(self._device, "output", "has stopped")
        return self._sent

    def close(self) -> None:
        with quiet_libraries():
            self._stream.close(ignore_errors=True)

    def _fill(self, out: Samples, length: int, times: Any, _status: Any) -> None:
        out[:] = 0
        if not len(self._left):
            return
        if self._sent is None:
            now, ahead_seconds = self._clock(), times.outputBufferDacTime - times.currentTime
            self._sent = Sent(now, now + (ahead_seconds if 0 < ahead_seconds < 1 else self._latency_seconds))
        block, self._left = self._left[:length], self._left[length:]
        out[: len(block)] = block[:, None]
        if not len(self._left):
            self._done.set()
