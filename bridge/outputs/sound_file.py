"""The built-in sound, written to WAV or FLAC."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

import soundfile

from bridge.events import Event
from bridge.synth.hall import PARTITION_FRAMES
from bridge.synth.settings import SETTINGS
from bridge.synth.synthesiser import Synthesiser
from scores.model import Score

RATE = 44_100
RING_OUT_SECONDS = SETTINGS.reverberation_seconds[0] + 0.5


class SoundWriter:
    """Events may be added on one thread while another writes. Fails with OSError."""

    def __init__(self, path: Path, score: Score, origin: float, soundfont: Path | None) -> None:
        self._synthesiser = Synthesiser(score, RATE, PARTITION_FRAMES, soundfont)
        self._events: deque[Event] = deque()
        self._time = origin + self._synthesiser.delay_seconds
        path.touch()  # to fail with the system's own reason
        self._file = soundfile.SoundFile(path, "w", RATE, 2, "PCM_16")

    def play(self, event: Event) -> None:
        self._events.append(event)

    def write_until(self, time: float) -> None:
        while (end := self._time + self._synthesiser.block_seconds) <= time:
            due = []
            while self._events and self._events[0].time < end:
                due.append(self._events.popleft())
            block, self._time = self._synthesiser.render(self._time, due), end
            try:
                self._file.write(block)
            except (soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts that all was written
                raise OSError("the disk may be full") from error

    def close(self) -> None:
        self._file.close()


def write_sound(
    path: Path,
    score: Score,
    events: Iterable[Event],
    origin: float,
    soundfont: Path | None,
    progress: Callable[[float], None],
) -> None:
    writer, end = SoundWriter(path, score, origin, soundfont), origin
    for event in events:
        writer.play(event)
        end = event.time
    try:
        seconds = math.ceil(end - origin + RING_OUT_SECONDS)
        for second in range(1, seconds + 1):
            writer.write_until(origin + second)
            progress(second / seconds)
    finally:
        writer.close()
