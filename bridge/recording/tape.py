"""A microphone's sound while a run is played, so that the player can hear it afterwards.

It goes to a file that has no name, which the system takes away however the process ends.
"""

import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from bridge.browser import SoundBlock

LEAD_IN_SECONDS = 10.0  # kept from before a run, since a player's first notes may be what starts it
RESUMING_SECONDS = 3.0  # and from the end of a break
JOIN_SECONDS = 0.03  # a block this near the end of the last one follows it without a gap
LONGEST_SECONDS = 20 * 60
_CHUNK_BYTES = 1 << 20


class _Stretch(NamedTuple):
    """Sound without a gap."""

    start_time: float
    rate: int
    offset: int
    size: int

    @property
    def end_time(self) -> float:
        return self.start_time + self.size / 2 / self.rate


class Tape:
    """One thread may add while another cuts."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._stretches: list[_Stretch] = []
        self._waiting: deque[SoundBlock] = deque()
        self._lock = threading.Lock()

    def add(self, block: SoundBlock, is_playing: bool, lead_in_seconds: float = RESUMING_SECONDS) -> None:
        """What is said while the music stands is never written. With a full disk the run just has no sound."""
        self._waiting.append(block)
        while not is_playing and self._waiting[0].end_time <= block.end_time - lead_in_seconds:
            self._waiting.popleft()
        with self._lock, suppress(OSError):
            while is_playing and self._waiting:
                self._append(self._waiting.popleft())

    def cut(self, path: Path | None, start_time: float, end_time: float) -> bool:
        """Write this span as FLAC, and forget all before its end. Returns whether there was sound. Raises OSError."""
        with self._lock:
            file, stretches, self._file, self._stretches = self._file, self._stretches, None, []
            if file is None:
                return False
            for each in (each for each in stretches if each.end_time > end_time):
                skipped = 2 * max(0, round((end_time - each.start_time) * each.rate))
                file.seek(each.offset + skipped)
                self._append(SoundBlock(each.end_time, each.rate, file.read(each.size - skipped)))
        with file:
            inside = [each for each in stretches if each.start_time < end_time and each.end_time > start_time]
            if path and inside:
                _write_flac(path, file, inside, start_time, end_time)
            return bool(path and inside)

    def _append(self, block: SoundBlock) -> None:
        self._file = self._file or TemporaryFile(dir=self._folder)  # noqa: SIM115
        last = self._stretches[-1] if self._stretches else None
        offset, start_time = last.offset + last.size if last else 0, block.end_time - block.seconds
        if offset > 2 * block.rate * LONGEST_SECONDS:
            return
        self._file.write(block.samples)
        if last and last.rate == block.rate and abs(start_time - last.end_time) < JOIN_SECONDS:
            self._stretches[-1] = last._replace(size=last.size + len(block.samples))
        else:
            self._stretches.append(_Stretch(start_time, block.rate, offset, len(block.samples)))


def _write_flac(path: Path, file: IO[bytes], stretches: list[_Stretch], start_time: float, end_time: float) -> None:
    """Gaps become silence, so that the file keeps the run's clock."""
    from bridge.audio.files import writing_sound

    rate, written = stretches[-1].rate, 0
    with writing_sound(path, rate, 1, "PCM_16") as flac:
        for each in (each for each in stretches if each.rate == rate):
            first = 2 * round((each.start_time - start_time) * rate)
            last = min(first + each.size, 2 * round((end_time - start_time) * rate))
            file.seek(each.offset + max(0, written - first))
            while written < last:
                size = min(_CHUNK_BYTES, (first if written < first else last) - written)
                flac.buffer_write(bytes(size) if written < first else file.read(size), "int16")
                written += size
