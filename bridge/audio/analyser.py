"""Sound in, frames out. Files, microphones and the page all come through here, in blocks of any size."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridge.audio.pitch import PitchTracker
from bridge.audio.spectrum import Spectrum
from shared_state.messages.frames import FRAME_SECONDS, SILENCE_DB, Frame


@dataclass(frozen=True)
class AnalyserSettings:
    working_rate: int = 20_000
    """Hz. Faster sound is thinned towards this rate, which still holds a piccolo's second partial."""
    level_seconds: float = 0.032
    """Long enough for the level not to ripple with a low note's period."""
    least_clarity: float = 0.5
    """Noise stays below this."""
    gate_db: float = 5.0
    """A tone stands this far above the room; hum does not."""
    loudest_room_db: float = -50.0
    """What is louder from the very start is taken for a player who has already begun."""
    waking_seconds: float = 0.2
    """Devices and codecs begin with a silence that says nothing of the room."""
    noise_rise_db: float = 6.0
    """A second: how fast the room's level follows a louder noise."""
    tone_rise_db: float = 0.1
    """A second: how fast it follows a tone, which may after all be a machine."""
    clipping: float = 0.999
    """Of full scale."""
    flat_samples: int = 6
    """So many in a frame at one high peak are clipping too, in a channel that has been mixed with another."""


SETTINGS = AnalyserSettings()


class Analyser:
    """Each frame depends only on the samples up to its time, however they were cut into blocks."""

    def __init__(self, rate: float, start_time: float = 0.0) -> None:
        self._rate = rate
        self._start_time = start_time
        self._thinning = max(1, int(rate // SETTINGS.working_rate))
        working_rate = rate / self._thinning
        self._hop = round(working_rate * FRAME_SECONDS) * self._thinning
        self._low_pass = _low_pass(self._thinning)
        self._pitch, self._spectrum = PitchTracker(working_rate), Spectrum(working_rate)
        self._level_weights = np.hanning(round(working_rate * SETTINGS.level_seconds))
        self._level_weights /= self._level_weights.sum()
        self._waiting = np.zeros(len(self._low_pass) - 1)
        self._recent = np.zeros(self._pitch.samples_needed)
        self._samples_fed = self._samples_heard = 0
        self._room_db = SETTINGS.loudest_room_db

    def feed(self, samples: ArrayLike, end_time: float | None = None) -> list[Frame]:
        """Take mono samples from -1 to 1. A live source gives `end_time`, when the last of them was captured."""
        block = np.asarray(samples, np.float64)
        self._waiting = np.concatenate((self._waiting, np.where(np.isfinite(block), block, 0.0)))
        self._samples_fed += len(block)
        if end_time is not None:
            start_time = end_time - self._samples_fed / self._rate
            # A clock that is put back is followed little by little, so that the frames stay in order.
            earliest = self._start_time - min(FRAME_SECONDS, len(block) / self._rate) / 2
            self._start_time = max(start_time, earliest) if self._samples_heard else start_time
        frames = []
        while len(self._waiting) >= (needed := self._hop + len(self._low_pass) - 1):
            frames.append(self._frame(self._waiting[:needed]))
            self._waiting = self._waiting[self._hop :]
        return frames

    def _frame(self, hop: NDArray[np.float64]) -> Frame:
        self._samples_heard += self._hop
        thinned = np.convolve(hop, self._low_pass, "valid")[:: self._thinning]
        self._recent = np.concatenate((self._recent[len(thinned) :], thinned))
        sound = self._recent - self._recent.sum() / len(self._recent)
        newest = sound[-len(self._level_weights) :]
        level_db = 10 * math.log10((newest * newest) @ self._level_weights + 10 ** (SILENCE_DB / 10))
        pitch, clarity = self._pitch.measure(sound)
        partials, novelty = self._spectrum.measure(sound)
        above_noise_db = level_db - self._follow_room(level_db, clarity)
        pitched = clarity >= SETTINGS.least_clarity and above_noise_db >= SETTINGS.gate_db
        return Frame(
            time=self._start_time + self._samples_heard / self._rate,
            pitch=round(pitch, 3) if pitched and pitch is not None else None,
            clarity=round(clarity, 3),
            level_db=round(level_db, 2),
            above_noise_db=round(min(above_noise_db, -SILENCE_DB), 1),
            novelty=round(novelty, 3),
            partials=partials,
            clipped=_is_clipped(hop),
        )

    def _follow_room(self, level_db: float, clarity: float) -> float:
        """The room's level drops at once to the quietest that is heard, and creeps back up."""
        if self._samples_heard < SETTINGS.waking_seconds * self._rate:
            return min(self._room_db, level_db)
        rise_db = SETTINGS.tone_rise_db if clarity >= SETTINGS.least_clarity else SETTINGS.noise_rise_db
        self._room_db = min(level_db, self._room_db + rise_db * FRAME_SECONDS)
        return self._room_db


def _is_clipped(samples: NDArray[np.float64]) -> bool:
    heights = np.abs(samples)
    peak = float(heights.max())
    if peak < 0.45:
        return False
    at_peak = heights > peak - 1e-4
    return peak >= SETTINGS.clipping or int((at_peak[2:] & at_peak[1:-1] & at_peak[:-2]).sum()) >= SETTINGS.flat_samples


def _low_pass(thinning: int) -> NDArray[np.float64]:
    """A short windowed sinc: a resampling library's sharper filter would hold the sound back for longer."""
    reach = 4 * (thinning - 1)
    taps = np.sinc(0.7 * np.arange(-reach, reach + 1) / thinning) * np.hamming(2 * reach + 1)
    return np.asarray(taps / taps.sum(), np.float64)
