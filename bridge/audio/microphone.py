"""A voice or an acoustic instrument at a microphone."""

from contextlib import suppress

import numpy as np

from bridge.audio.analyser import Analyser
from bridge.audio.capture import CaptureProcess
from bridge.callbacks import Clock
from bridge.sources import InputSource
from scores.errors import InputError

_RETRY_SECONDS = 1.5
_SOUND_SECONDS = 0.25  # nobody waits for it, and fewer messages cost less


class Microphone(InputSource):
    kind = "mic"

    def __init__(self, wanted: str, channel: int | None, clock: Clock) -> None:
        super().__init__(clock)
        self._channel = channel
        self._capture = CaptureProcess(wanted, self._channel)
        self._capture.open()
        self._lost = False
        self.name = self._capture.name
        self._wanted = wanted and _stable_name(self.name)

    def close(self) -> None:
        self._closing.set()
        if self._lost:
            self._capture.abort()
        super().close()
        self._capture.close()

    def _run(self) -> None:
        while self._listen():
            self._lost = True
            self._changed("lost")
            if not self._wait_for_device():
                return
            self._lost = False
            self._changed("back")

    def _listen(self) -> bool:
        """Deliver frames until the device goes away. False if the source was closed first."""
        analyser, unsent = Analyser(self._capture.rate), []
        for block in self._capture.blocks(self._clock):
            if self._closing.is_set():
                break
            self._deliver_in_batches(analyser.feed(block.samples, block.end_time))
            if self.on_sound:
                unsent.append(block.samples)
                if len(unsent) * len(block.samples) >= _SOUND_SECONDS * self._capture.rate:
                    samples = (np.concatenate(unsent).clip(-1, 1) * 32767).astype("<i2")
                    self.on_sound(block.end_time, self._capture.rate, samples.tobytes())
                    unsent.clear()
        return not self._closing.is_set()

    def _wait_for_device(self) -> bool:
        """Reopen the device once it is back. False if the source was closed first."""
        self._capture.close()
        while not self._closing.wait(_RETRY_SECONDS):
            self._capture = CaptureProcess(self._wanted, self._channel)
            with suppress(InputError):
                self._capture.open()
                return True
        return False


def _stable_name(name: str) -> str:
    """The name without ALSA's card number, which may change when the device is plugged in again."""
    return name.partition(" (hw:")[0]
