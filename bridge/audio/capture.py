"""A sound card's input, as mono blocks that know when they were captured."""

import queue
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from bridge.audio.channels import Downmix, Samples, check_channel
from bridge.callbacks import Clock
from bridge.devices import sound_cards
from bridge.devices.quiet import quiet_libraries

_BLOCK_SECONDS = 0.02  # two frames: waking four processes for each costs more than the 5 ms that it saves
_MOST_WAITING_BLOCKS = 250
_COMPARED_BLOCKS = 25  # among so many, one reaches us without delay; and a card's clock drifts little meanwhile


class Block(NamedTuple):
    samples: Samples
    end_time: float


class Capture:
    """Without a `channel` the first two are mixed, so that either socket of an interface is heard."""

    def __init__(self, device: sound_cards.Device, channel: int | None, clock: Clock) -> None:
        check_channel(f"the microphone {device.name!r}", channel, device.channels)
        self.rate = device.rate
        self._clock = clock
        channels = max(channel or 0, min(device.channels, 2))
        self._downmix = Downmix(channels, channel)
        self._blocks: queue.Queue[tuple[Samples, float]] = queue.Queue(_MOST_WAITING_BLOCKS)
        self._origins: deque[float] = deque(maxlen=_COMPARED_BLOCKS)
        self._samples = 0
        with sound_cards.opening(device, "input") as sounddevice:
            self._stream = sounddevice.InputStream(
                device=device.index,
                samplerate=device.rate,
                blocksize=round(device.rate * _BLOCK_SECONDS),
                channels=channels,
                dtype="float32",
                latency="low",
                callback=self._receive,
            )
            self.latency_seconds = float(self._stream.latency)
            self._stream.start()

    def read(self, timeout_seconds: float) -> Block | None:
        try:
            block, end_time = self._blocks.get(timeout=timeout_seconds)
        except queue.Empty:
            return None
        return Block(self._downmix.mono(block), end_time)

    def discard_waiting(self) -> None:
        while self.read(0) is not None:
            pass

    def close(self) -> None:
        with quiet_libraries():
            self._stream.close(ignore_errors=True)

    def _receive(self, block: Samples, length: int, times: Any, status: Any) -> None:
        """Runs on the card's thread, which may be kept waiting: the count of samples keeps better time than that."""
        age_seconds = times.currentTime - times.inputBufferAdcTime
        if not 0 < age_seconds < 1:  # some systems do not say
            age_seconds = self.latency_seconds
        if status.input_overflow:
            self._origins.clear()
        self._samples += length
        end_time = self._clock() - max(0.0, age_seconds - length / self.rate)
        self._origins.append(end_time - self._samples / self.rate)
        with suppress(queue.Full):
            self._blocks.put_nowait((block.copy(), min(self._origins) + self._samples / self.rate))
