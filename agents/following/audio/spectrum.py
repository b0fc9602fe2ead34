"""A frame's sound as the follower sees it: how well each pitch explains the spectrum, and what has just risen in it.

Levels count in dB above a floor, which lies `range_db` under the recent peak and never under the room's noise, so the
microphone's gain does not matter. Two vectors over the spectrum's bins come from these levels c:

    shape = max(0, c - the local mean of c), scaled to length 1
    rise  = max(0, c - c of 30 ms ago), less its local mean, as a share of the same length

The earlier spectrum is widened by a bin on each side, so that vibrato is no rise (after Böck and Widmer). A pitch's
*salience* is the product of either vector with its `harmonics`. Pitches are indexed in half semitones from MIDI 0.
"""

from collections import deque
from functools import cache
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.following.audio.settings import AudioSettings
from shared_state.messages.frames import (
    BINS_PER_SEMITONE,
    FRAME_SECONDS,
    SILENCE_DB,
    SPECTRUM_BINS,
    SPECTRUM_LOWEST_PITCH,
    SPECTRUM_STEP_DB,
    Frame,
)

Floats = NDArray[np.float32]

PITCH_BINS = 128 * BINS_PER_SEMITONE
OCTAVE_BINS = 12 * BINS_PER_SEMITONE
PARTIAL_SEMITONES = 12 * np.log2(np.arange(1, 9))
BIN_PITCHES = SPECTRUM_LOWEST_PITCH + np.arange(SPECTRUM_BINS) / BINS_PER_SEMITONE
_PEAK_HERTZ = 9.0  # the standard deviation of a steady partial's peak, from the analyser's window
_PEAK_SEMITONES = np.hypot(0.35, 12 * np.log2(1 + _PEAK_HERTZ / (440 * 2 ** ((BIN_PITCHES - 69) / 12))))
_RISE_FRAMES = 3  # about the time that an attack takes to show
_PEAK_FALL_DB = 15.0  # a second: how fast the floor follows a player who becomes softer
_PARTIAL_RANGE_DB = 35.0  # below the strongest bin, a partial is absent
_NOISE_LENGTH = 21.0  # dB: the length of the shape of hiss or breath. That of a tone is at least twice as much
_FAINT_LENGTH = 100.0  # dB: a sound that is no longer than this is no attack
_NOISE_KEPT = 0.85  # the share of a rise between the partials that still counts at the next measure
_BETWEEN_BINS = np.arange(50, 140, 2) + np.arange(-2, 3)[:, None]  # 175 Hz to 2.3 kHz, each with the bins around it
_SOFT_DB = np.logaddexp(0, np.arange(-512, 512) * SPECTRUM_STEP_DB / 3).astype(np.float32) * 3
"""max(0, x) with a rounded corner, by steps of the spectrum from -512."""


class Salience(NamedTuple):
    shape: Floats
    """By pitch: the cosine between the spectrum and one note, from 0 to 1."""
    rise: Floats
    attack: float
    """The share of the sound that has just risen, whatever its pitch."""
    strength: float
    """From 0 for silence or noise to 1 for clear partials."""
    noise: float
    """How far the level between the partials has come up, in units of its usual wavering. A tongue or a change of bow
    shows there, even where the partials themselves beat, as in a section."""


def peaks_at(pitches: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each pitch, the peak of height 1 that a partial there makes in the spectrum. Adds an axis of bins."""
    return np.asarray(np.exp(-0.5 * ((BIN_PITCHES - pitches[..., None]) / _PEAK_SEMITONES) ** 2))


@cache
def harmonics(partial_decay: float) -> Floats:
    """For each pitch, the spectrum of one note, of length 1."""
    partials = peaks_at(np.arange(PITCH_BINS)[:, None] / BINS_PER_SEMITONE + PARTIAL_SEMITONES)
    spectra = (partials * partial_decay ** np.arange(len(PARTIAL_SEMITONES))[:, None]).sum(axis=1)
    spectra[spectra < 1e-4] = 0
    return np.asarray(spectra / np.maximum(np.linalg.norm(spectra, axis=1, keepdims=True), 1), np.float32)


def levels_of(frame: Frame) -> NDArray[np.uint8]:
    """`Frame.spectrum` as an array. A frame of format 1 has none, so it is rebuilt from the partials."""
    if frame.spectrum:
        return np.frombuffer(frame.spectrum, np.uint8)
    partials = frame.partials or ([] if frame.pitch is None else [(frame.pitch, frame.level_db)])
    pitches, levels_db = np.array(partials).reshape(-1, 2).T
    powers = 10 ** ((levels_db - SILENCE_DB) / 10) @ peaks_at(pitches) ** 4
    return np.asarray(np.minimum(10 * np.log10(powers + 1) / SPECTRUM_STEP_DB, 255), np.uint8)


def is_one_note(levels: NDArray[np.uint8], pitch: float) -> bool:
    """Whether a pitch tracker's pitch is a note, and not just the common root of two notes in a pure interval.

    A note has its fundamental or, if the microphone has lost that, its second, third and fifth partials.
    """
    bins = np.rint((pitch + PARTIAL_SEMITONES[[0, 1, 2, 4]] - SPECTRUM_LOWEST_PITCH) * BINS_PER_SEMITONE)
    heard = levels.take(bins.astype(np.intp), mode="clip") > int(levels.max()) - _PARTIAL_RANGE_DB / SPECTRUM_STEP_DB
    return bool(heard[0] or heard[1:].all())


def prominences(levels_db: Floats) -> Floats:
    """How far each bin stands above those around it."""
    return np.asarray(_less_local_mean().dot(levels_db))


@cache
def _less_local_mean() -> Floats:
    near = np.exp(-0.5 * ((BIN_PITCHES - BIN_PITCHES[:, None]) / (1.5 + 2 * _PEAK_SEMITONES[:, None])) ** 2)
    near[near < 1e-4] = 0
    return np.asarray(np.eye(SPECTRUM_BINS) - near / near.sum(axis=1, keepdims=True), np.float32)


class SalienceMeter:
    def __init__(self, settings: AudioSettings) -> None:
        self._settings = settings
        self._harmonics, self._whitening = harmonics(settings.partial_decay), _less_local_mean()
        self._frames: deque[Frame] = deque(maxlen=_RISE_FRAMES + 1)
        self._peak_db = SILENCE_DB
        self._between_db: float | None = None
        self._wavering_db = 1.0

    def hear(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._peak_db = max(frame.level_db, self._peak_db - _PEAK_FALL_DB * FRAME_SECONDS)

    @property
    def swell_db(self) -> float:
        """How far the level has come up from a dip, as between two bows or syllables on one pitch.
        Negative if it has only fallen."""
        *earlier, now = (frame.level_db for frame in self._frames)
        return now - min(earlier, default=now)

    def measure(self, glide_semitones: float = 0.0) -> Salience:
        """Of the last frame heard. Partials that have moved by no more than `glide_semitones` have not risen."""
        frame = self._frames[-1]
        floor_db = max(self._peak_db - self._settings.range_db, frame.level_db - frame.above_noise_db - 5, SILENCE_DB)
        above_floor = _SOFT_DB[512 - min(round((floor_db - SILENCE_DB) / SPECTRUM_STEP_DB), 255) :]
        now, earlier = above_floor.take(levels_of(frame)), above_floor.take(levels_of(self._frames[0]))
        for loss_db in (3, *[0] * round(glide_semitones * BINS_PER_SEMITONE)):
            np.maximum(earlier[1:-1], np.maximum(earlier[:-2], earlier[2:]) - loss_db, out=earlier[1:-1])
        shape = np.maximum(self._whitening.dot(now), 0)
        gained = np.maximum(now - earlier, 0)
        rise = np.maximum(self._whitening.dot(gained), 0)
        length = sqrt(shape.dot(shape))
        strength = min(1.0, max(0.0, length / _NOISE_LENGTH - 1, 5 * frame.clarity - 4 if frame.pitch else 0.0))
        scale = 1 / max(length, 2 * _NOISE_LENGTH)
        return Salience(
            self._harmonics.dot(shape) * (scale * (0.3 + 0.7 * strength)),
            self._harmonics.dot(rise) * scale,
            sqrt(gained.dot(gained) / (now.dot(now) + _FAINT_LENGTH**2)),
            strength,
            self._noise(levels_of(frame)),
        )

    def _noise(self, levels: NDArray[np.uint8]) -> float:
        between_db = float(levels.take(_BETWEEN_BINS).min(axis=0).sum()) * SPECTRUM_STEP_DB / _BETWEEN_BINS.shape[1]
        rise_db = 0.0 if self._between_db is None else between_db - self._between_db
        self._between_db = between_db - rise_db * _NOISE_KEPT
        step = 1.02 if abs(rise_db) > self._wavering_db else 1 / 1.02  # a running median
        self._wavering_db = max(self._wavering_db * step, SPECTRUM_STEP_DB)
        return rise_db / self._wavering_db
