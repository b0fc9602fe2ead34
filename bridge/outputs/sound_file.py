"""The built-in sound, written to WAV or FLAC."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bridge.events import Event
from bridge.sound_files import writing_sound
from bridge.synth.hall import PARTITION_FRAMES
from bridge.synth.settings import SETTINGS
from bridge.synth.synthesiser import Synthesiser
from scores.model import Score
from scores.progress import Progress

RATE = 44_100
_RING_OUT_SECONDS = SETTINGS.reverberation_seconds[0] + 0.5


class SoundWriter:
    """Events may be added on one thread while another writes. Writing fails with OSError."""

    def __init__(self, score: Score, origin: float, soundfont: Path | None) -> None:
        self._synthesiser = Synthesiser(score, RATE, PARTITION_FRAMES, soundfont)
        self._events: deque[Event] = deque()
        self._time = origin + self._synthesiser.delay_seconds
        self.end_time = origin + _RING_OUT_SECONDS

    def play(self, event: Event) -> None:
        self._events.append(event)
        self.end_time = event.time + _RING_OUT_SECONDS

    @contextmanager
    def opened(self, path: Path) -> Iterator[None]:
        with writing_sound(path, RATE, 2, "PCM_16") as self._file:
            yield

    def write_until(self, time: float) -> None:
        while (end := self._time + self._synthesiser.block_seconds) <= time:
            due = []
            while self._events and self._events[0].time < end:
                due.append(self._events.popleft())
            self._file.write(self._synthesiser.render(self._time, due))
            self._time = end


def write_sound(
    path: Path,
    score: Score,
    events: Iterable[Event],
    origin: float,
    soundfont: Path | None,
    progress: Progress,
) -> None:
    writer = SoundWriter(score, origin, soundfont)
    for event in events:
        writer.play(event)
    with writer.opened(path):
        seconds = math.ceil(writer.end_time - origin)
        for second in range(1, seconds + 1):
            writer.write_until(min(origin + second, writer.end_time))
            progress(second / seconds)
