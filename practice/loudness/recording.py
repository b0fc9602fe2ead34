"""What is measured of a recording, frame by frame."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bridge.audio.analyser import SETTINGS as ANALYSER
from bridge.audio.files import AudioFile, is_audio, open_audio
from bridge.audio.takes import frames_in
from practice.arrays import Floats, Mask
from practice.loudness.rests import sounding_frames
from scores.errors import InputError, naming
from scores.limits import check_length
from scores.progress import Progress, no_progress
from shared_state.messages.frames import Frame

LONGEST_SECONDS = 20 * 60
SHORTEST_SECONDS = 1.0
"""Of sound, not counting rests."""


@dataclass(frozen=True)
class Recording:
    audio: AudioFile
    times: Floats
    """The middle of each frame, in seconds."""
    loudness_db: Floats
    sounding: Mask
    chroma: Floats
    """For each frame, the amplitude in each of the twelve pitch classes."""

    @property
    def frame_seconds(self) -> float:
        return float(self.times[1] - self.times[0])


def open_recording(path: Path) -> AudioFile:
    """Refuse what cannot be used, before any long work."""
    if path.is_file() and not is_audio(path):
        raise InputError(f"{path}: loudness is measured on sound. Give a .wav, .flac, .ogg or .mp3 recording.")
    audio = open_audio(path)
    with naming(path):
        check_length(audio.seconds, LONGEST_SECONDS)
    return audio


def measure(audio: AudioFile, progress: Progress = no_progress) -> Recording:
    rows = []
    for frame in frames_in(audio):
        rows.append((frame.time - ANALYSER.level_seconds / 2, frame.level_db, frame.pitch is not None, *_chroma(frame)))
        if len(rows) % 100 == 0:
            progress(frame.time / audio.seconds)
    table = np.array([row for row in rows if row[0] >= 0])
    if len(table) >= 2:
        frame_seconds = table[1, 0] - table[0, 0]
        sounding = sounding_frames(table[:, 1], frame_seconds, table[:, 2] > 0)
        if sounding.sum() * frame_seconds >= SHORTEST_SECONDS:
            return Recording(audio, table[:, 0], table[:, 1], sounding, table[:, 3:])
    raise InputError(f"{audio.path}: this has less than {SHORTEST_SECONDS:g} second of sound. Record a whole phrase.")


def _chroma(frame: Frame) -> list[float]:
    """The note that is heard counts as much as all its partials, which differ from one instrument to the next."""
    amplitudes = [(pitch, 10 ** (level_db / 20)) for pitch, level_db in frame.partials]
    if frame.pitch is not None:
        amplitudes.append((frame.pitch, frame.clarity * sum(amplitude for _, amplitude in amplitudes)))
    chroma = [0.0] * 12
    for pitch, amplitude in amplitudes:
        below, share = divmod(pitch, 1)
        chroma[int(below) % 12] += (1 - share) * amplitude
        chroma[int(below + 1) % 12] += share * amplitude
    return chroma
