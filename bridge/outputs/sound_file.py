"""The built-in sound as a WAV or FLAC file, and mixing the players' own recordings into such a file."""

import io
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import soxr

from bridge.audio.capture import Samples
from bridge.audio.files import AudioFile, native_name, open_audio, writing_sound
from bridge.events import OutputEvent
from bridge.synth.effects import PARTITION_FRAMES
from bridge.synth.synthesiser import SETTINGS, Synthesiser
from scores.errors import InputError
from scores.files import replacing
from scores.model import Score
from scores.progress import Progress, no_progress

RATE = 44_100
_RING_OUT_SECONDS = SETTINGS.reverberation.bass_seconds + 0.5
_FULL_SCALE = 32_767  # NumPy converts to 16 bits several times as fast as the file library
_SOLO_GAIN = 1.2  # a recording's level over the orchestra's, so that the player is just in front
_LEAST_LEVEL = 0.03  # a recording's RMS when the orchestra is very quiet or has nothing to play
_TAKE_LEVEL, _TAKE_PEAK = 0.08, 0.6  # a recording's RMS and highest peak in an excerpt
_CEILING = 0.95  # the mix's highest possible peak


class SoundWriter:
    """Events may be added on one thread while another writes. Writing fails with OSError."""

    def __init__(self, score: Score, origin: float, soundfont: Path | None) -> None:
        self._synthesiser = Synthesiser(score, RATE, PARTITION_FRAMES, soundfont)
        self._events: deque[OutputEvent] = deque()
        self._time = origin + self._synthesiser.delay_seconds
        self.end_time = origin + _RING_OUT_SECONDS

    def play(self, event: OutputEvent) -> None:
        self._events.append(event)
        self.end_time = event.time + _RING_OUT_SECONDS

    @contextmanager
    def opened(self, path: Path) -> Iterator[None]:
        with writing_sound(path, RATE, 2, "PCM_16") as self._file:
            yield

    def write_until(self, time: float) -> None:
        blocks = []
        while (end := self._time + self._synthesiser.block_seconds) <= time:
            due = []
            while self._events and self._events[0].time < end:
                due.append(self._events.popleft())
            blocks.append(self._synthesiser.render(self._time, due))
            self._time = end
        if blocks:
            self._file.write((np.concatenate(blocks) * _FULL_SCALE).round().astype(np.int16))


def write_sound(
    path: Path,
    score: Score,
    events: Iterable[OutputEvent],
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


def mix_down(path: Path, orchestra: Path, recordings: Sequence[Path], least_seconds: float) -> None:
    """Mix files that all begin at time 0. The mix is as long as the orchestra's file, and at least `least_seconds`."""
    info = soundfile.info(native_name(orchestra))
    backing = AudioFile(orchestra, info.samplerate, info.channels, info.duration)  # it may be silent
    players = [open_audio(recording) for recording in recordings]
    level, _ = _level_and_peak(backing)
    highest = max(abs(block).max() for block in soundfile.blocks(native_name(orchestra), backing.rate))
    gains = []
    for own_level, own_peak in map(_level_and_peak, players):
        gains.append(max(_SOLO_GAIN * level, _LEAST_LEVEL) / own_level)
        highest += gains[-1] * own_peak
    headroom, rate = min(1.0, _CEILING / highest), backing.rate
    streams = [_seconds_of(player, rate) for player in players]
    with (
        replacing(path) as scratch,
        soundfile.SoundFile(native_name(orchestra)) as source,
        writing_sound(scratch, rate, 2, "PCM_16") as mix,
    ):
        for _ in range(math.ceil(max(backing.seconds, least_seconds))):
            solo = sum(gain * next(stream) for gain, stream in zip(gains, streams, strict=True))
            second = source.read(rate, dtype="float32", fill_value=0.0) + np.reshape(solo, (-1, 1))
            mix.write((headroom * second).clip(-1, 1))


def _level_and_peak(audio: AudioFile) -> tuple[float, float]:
    """The RMS level, with each block weighted by its own level so that rests do not count, and the peak."""
    measures = np.array([(block.std(), abs(block).max()) for block in audio.blocks()])
    levels, peaks = measures.astype(float).T
    return float(np.sqrt(np.average(levels**2, weights=levels + 1e-12))), float(peaks.max())


def _seconds_of(audio: AudioFile, rate: int) -> Iterator[Samples]:
    """The recording resampled to `rate`, a second at a time, and then silence for ever."""
    resampler, blocks = soxr.ResampleStream(audio.rate, rate, 1), audio.blocks()
    waiting = np.zeros(0, np.float32)
    while True:
        while len(waiting) < rate:
            block = next(blocks, np.zeros(audio.rate, np.float32))
            waiting = np.concatenate([waiting, resampler.resample_chunk(block.astype(np.float32))])
        yield waiting[:rate]
        waiting = waiting[rate:]


def excerpt_flac(
    score: Score,
    events: Iterable[OutputEvent],
    span_seconds: tuple[float, float],
    recording: Path | None,
    soundfont: Path | None,
) -> bytes:
    """The events from the span's start until they have died away, with just that span of a recording mixed in.

    Levels do not depend on the span, so excerpts that follow each other add up to the whole.
    """
    start, end = span_seconds
    with TemporaryDirectory() as folder:
        path = Path(folder, "excerpt.wav")
        write_sound(path, score, events, start, soundfont, no_progress)
        sound = soundfile.read(native_name(path), dtype="float32")[0]
    if recording:
        solo = _recorded_span(recording, start, end)
        sound = np.pad(sound, ((0, max(0, len(solo) - len(sound))), (0, 0)))
        sound[: len(solo)] += solo[:, None]
    data = io.BytesIO()
    soundfile.write(data, sound.clip(-1, 1), RATE, "PCM_16", format="flac")
    return data.getvalue()


def _recorded_span(path: Path, start: float, end: float) -> Samples:
    try:
        with soundfile.SoundFile(native_name(path)) as file:
            rate, seconds = file.samplerate, file.frames / file.samplerate
            file.seek(round(min(max(start, 0), seconds) * rate))
            samples = file.read(round((end - max(start, 0)) * rate), dtype="float32")
    except soundfile.SoundFileError as error:
        raise InputError("this run's sound is no longer there.") from error
    level, peak = _level_and_peak(AudioFile(path, rate, 1, seconds))
    gain = min(_TAKE_LEVEL / max(level, 1e-6), _TAKE_PEAK / max(peak, 1e-6))
    resampled: Samples = soxr.resample(np.pad(gain * samples, (round(max(0, -start) * rate), 0)), rate, RATE)
    return resampled
