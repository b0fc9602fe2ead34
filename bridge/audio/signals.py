"""Test signals on a loudspeaker: the tuning A, and the chirp that measures the round trip."""

import threading
from typing import Any, NamedTuple

import numpy as np

from bridge import sound_cards
from bridge.audio.channels import Samples
from bridge.callbacks import Clock
from bridge.quiet import quiet_libraries

_REED_PARTIALS = (1.0, 0.7, 0.8, 0.35, 0.2, 0.1)  # a pure tone is hard to tune to
_FADE_SECONDS = 0.08
_CHIRP_SECONDS = 0.08
_CHIRP_HERTZ = 500.0, 3500.0  # what even a laptop or a headset passes
_PEAK = 0.3
_STALLED_SECONDS = 5.0


def tuning_note(hertz: float, seconds: float, rate: int) -> Samples:
    time = np.arange(round(seconds * rate)) / rate
    tone = np.dot(_REED_PARTIALS, np.sin(2 * np.pi * hertz * np.outer(np.arange(len(_REED_PARTIALS)) + 1, time)))
    fade = np.minimum(1, np.minimum(time, seconds - time) / _FADE_SECONDS)
    return np.asarray(tone * fade * _PEAK / np.abs(tone).max(), np.float32)


def chirp(rate: int) -> Samples:
    time = np.arange(round(_CHIRP_SECONDS * rate)) / rate
    low, high = _CHIRP_HERTZ
    sweep = np.sin(2 * np.pi * time * (low + (high - low) * time / (2 * _CHIRP_SECONDS)))
    return np.asarray(_PEAK * sweep * np.hanning(len(time)), np.float32)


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
