"""The pitch of the newest sound, from its normalised square difference (McLeod and Wyvill)."""

import math

import numpy as np
from numpy.typing import NDArray

LOWEST_HZ = 30.0  # the B string of a five-string double bass
HIGHEST_HZ = 4500.0  # above the piccolo's top C
WINDOW_SECONDS = 0.025  # short, to hear a new note soon, but a whole period of the bass's low E
NEARLY_BEST = 0.9  # multiples of a period fit as well as it does, so take the first that comes this near the best
PRECISE_LAG = 60  # samples; a shorter period is measured over several of its cycles


def pitch_of(hertz: float) -> float:
    return 69 + 12 * math.log2(hertz / 440)


class PitchTracker:
    """Compares the last few milliseconds with the sound one period earlier, so a high note is not kept waiting."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._window = round(rate * WINDOW_SECONDS)
        self._longest_lag = round(rate / LOWEST_HZ)
        self.samples_needed = self._window + self._longest_lag
        self._size = 256 * math.ceil(self.samples_needed / 256)

    def measure(self, samples: NDArray[np.float64]) -> tuple[float | None, float]:
        """The pitch as a MIDI number, and its clarity from 0 to 1."""
        likeness = self._likeness(samples[::-1])
        inner = likeness[1:-1]
        lags = ((inner > likeness[:-2]) & (inner >= likeness[2:])).nonzero()[0] + 1
        lags = lags[lags > (likeness < 0).argmax()]  # ripples on the way down from lag 0 are no periods
        if not len(lags) or likeness.min() >= 0:
            return None, 0.0
        before, at, after = likeness[lags - 1], likeness[lags], likeness[lags + 1]
        nudges = 0.5 * (after - before) / (2 * at - before - after)
        heights, periods = at + 0.25 * (after - before) * nudges, lags + nudges
        chosen = (heights >= NEARLY_BEST * heights.max()).argmax()
        hertz = self._rate / _refined(float(periods[chosen]), periods)
        if hertz > HIGHEST_HZ:
            return None, 0.0
        return pitch_of(hertz), min(1.0, max(0.0, float(heights[chosen])))

    def _likeness(self, newest_first: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each lag, 1 where the sound repeats exactly and 0 where it is unrelated."""
        window, lags = self._window, self._longest_lag
        both = np.zeros((2, self._size))
        both[0, : self.samples_needed] = newest_first
        both[1, :window] = newest_first[:window]
        whole, recent = np.fft.rfft(both)
        products = np.fft.irfft(whole * recent.conj(), self._size)[:lags]
        energy = (newest_first * newest_first).cumsum()
        earlier = energy[window - 1 : window - 1 + lags].copy()
        earlier[1:] -= energy[: lags - 1]
        likeness: NDArray[np.float64] = 2 * products / (earlier + (energy[window - 1] + 1e-20))
        return likeness


def _refined(period: float, periods: NDArray[np.float64]) -> float:
    cycles = int(PRECISE_LAG / period)
    if cycles < 2:
        return period
    longer = float(periods[np.abs(periods - cycles * period).argmin()]) / cycles
    return longer if abs(longer / period - 1) < 0.03 else period
