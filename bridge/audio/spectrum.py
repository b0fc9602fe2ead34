"""What the spectrum tells: its strongest partials, and how much of it is new."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from shared_state.messages.frames import MOST_PARTIALS

WINDOW_SECONDS = 0.046  # parts the partials of all but the lowest notes
HIGHEST_HZ = 5000.0  # above this there is more breath and bow than tone
EARLIER_FRAMES = 3  # an attack takes about this long to show
FAINTEST = 0.01  # of the strongest partial's amplitude; anything weaker is masked by it


class Spectrum:
    def __init__(self, rate: float) -> None:
        self._window = np.hanning(round(rate * WINDOW_SECONDS))
        self._window *= math.sqrt(2) / self._window.sum()  # so that a peak's height is its partial's RMS
        self._size = 256 * math.ceil(len(self._window) / 256)
        self._bin_hertz = rate / self._size
        self._bins = min(self._size // 2, round(HIGHEST_HZ / self._bin_hertz))
        self._earlier = deque([np.zeros(self._bins - 2)], maxlen=EARLIER_FRAMES)

    def measure(self, samples: NDArray[np.float64]) -> tuple[tuple[tuple[float, float], ...], float]:
        """The partials as (pitch, dB), loudest first, and the share of the sound that is new."""
        spectrum = np.fft.rfft(samples[-len(self._window) :] * self._window, self._size)
        amplitudes = np.abs(spectrum[: self._bins]) + 1e-9
        faintest = FAINTEST * float(amplitudes.max())
        neighbours = np.maximum(amplitudes[:-2], amplitudes[2:])
        inner = amplitudes[1:-1]
        peaks = (inner > np.maximum(neighbours, faintest)).nonzero()[0]
        peaks = peaks[inner[peaks].argsort()[: -MOST_PARTIALS - 1 : -1]] + 1
        return self._partials(amplitudes, peaks), self._novelty(inner, neighbours, faintest)

    def _partials(self, amplitudes: NDArray[np.float64], peaks: NDArray[np.intp]) -> tuple[tuple[float, float], ...]:
        before, at, after = 20 * np.log10(amplitudes[peaks + np.array([[-1], [0], [1]])])
        nudges = 0.5 * (after - before) / (2 * at - before - after + 1e-12)
        pitches = np.maximum(69 + 12 * np.log2((peaks + nudges) * (self._bin_hertz / 440)), 0)
        return tuple(zip(pitches.round(2).tolist(), at.round(1).tolist(), strict=True))

    def _novelty(self, amplitudes: NDArray[np.float64], neighbours: NDArray[np.float64], faintest: float) -> float:
        """A partial that has only moved to the next bin, as in vibrato, is not new (after Böck and Widmer)."""
        now = np.sqrt(np.maximum(amplitudes, faintest))
        gained = np.maximum(now - np.sqrt(np.maximum(self._earlier[0], faintest)), 0).sum()
        self._earlier.append(np.maximum(amplitudes, neighbours))
        return min(1.0, float(gained / (now.sum() - len(now) * math.sqrt(faintest) + 1e-9)))
