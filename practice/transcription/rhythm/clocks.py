"""When a player's next onset comes: many Kalman filters side by side, one for each reading of the rhythm.

Each follows the time of the last onset and the length of a tick, and learns how unevenly this player plays.
"""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from practice.arrays import Floats


@dataclass(frozen=True)
class Settings:
    """Variances are in units of the player's own unevenness, squared."""

    unevenness: float = 0.1
    """Before anything is known of the player. About the relative error of an interval of half a second."""
    least_unevenness: float = 0.045
    first_notes: float = 4.0
    """How many notes that first guess is worth."""
    remembered_notes: float = 40.0
    jitter_seconds: float = 0.12
    """Of a single onset, which the next one makes good."""
    slip_seconds: float = 0.2
    """Variance for each second of an interval, which is never made good."""
    stretch: float = 0.4
    """The same for each second squared."""
    drift: float = 0.15
    """Relative variance of the tempo for each second."""
    upset: float = 0.1
    """The same for each onset that is far off: several running are a ritardando, and no stumble."""
    freedom: float = 4.0
    """Of Student's t: players stray far more often than a Gaussian allows."""
    hesitation_chance: float = 0.01
    hesitation_seconds: float = 0.6


@dataclass(frozen=True)
class Clocks:
    time: Floats
    tick_seconds: Floats
    time_variance: Floats
    covariance: Floats
    tick_variance: Floats
    unevenness_squared: Floats

    @classmethod
    def start(cls, count: int, time: float, tick_seconds: float, doubt: float, settings: Settings) -> "Clocks":
        """`doubt` is the relative deviation of the first tempo."""
        tick_variance = (doubt * tick_seconds / settings.unevenness) ** 2
        values = time, tick_seconds, settings.jitter_seconds**2, 0.0, tick_variance, settings.unevenness**2
        return cls(*(np.full(count, value) for value in values))

    def __getitem__(self, chosen: NDArray[np.intp]) -> "Clocks":
        return Clocks(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def density(self, time: float, ticks: Floats, settings: Settings) -> Floats:
        """Per second, of an onset at `time` that is written `ticks` after the last."""
        late, variance = self._predict(time, ticks, settings)
        variance = (variance + settings.jitter_seconds**2) * self.unevenness_squared
        freedom = settings.freedom
        peak = math.gamma((freedom + 1) / 2) / math.gamma(freedom / 2) / math.sqrt(freedom * math.pi)
        in_time = peak / np.sqrt(variance) * (1 + late**2 / (freedom * variance)) ** (-(freedom + 1) / 2)
        hesitant = (late > 0) * np.exp(-np.abs(late) / settings.hesitation_seconds) / settings.hesitation_seconds
        return np.asarray(in_time + settings.hesitation_chance * hesitant)

    def ticks_until(self, time: float) -> Floats:
        return (time - self.time) / self.tick_seconds

    def after(self, time: float, ticks: Floats, notes_heard: int, settings: Settings) -> "Clocks":
        """Having heard that onset. A clock with 0 ticks stays as it is."""
        late, time_variance = self._predict(time, ticks, settings)
        total = time_variance + settings.jitter_seconds**2
        surprise = late**2 / (total * self.unevenness_squared)
        trust = (settings.freedom + 1) / (settings.freedom + surprise)
        # An outlier is a breath or a stumble: the beat starts afresh from it, at the old tempo.
        time_variance += total * np.maximum(0, 1 / trust - 1)
        total = time_variance + settings.jitter_seconds**2
        covariance = self.covariance + ticks * self.tick_variance
        drift = settings.drift * self.tick_seconds * ticks + settings.upset * np.clip(1 / trust - 1, 0, 2)
        notes = min(settings.first_notes + notes_heard, settings.remembered_notes)
        unevenness = self.unevenness_squared * (notes + trust * surprise) / (notes + 1)
        heard = (
            time - late * (1 - time_variance / total),
            self.tick_seconds * np.exp(np.clip(late * covariance / total / self.tick_seconds, -0.4, 0.4)),
            time_variance * (1 - time_variance / total),
            covariance * (1 - time_variance / total),
            self.tick_variance + drift * self.tick_seconds**2 - covariance**2 / total,
            np.maximum(unevenness, settings.least_unevenness**2),
        )
        old = (getattr(self, field.name) for field in fields(self))
        return Clocks(*(np.where(ticks > 0, new, kept) for new, kept in zip(heard, old, strict=True)))

    def _predict(self, time: float, ticks: Floats, settings: Settings) -> tuple[Floats, Floats]:
        seconds = ticks * self.tick_seconds
        carried = self.time_variance + ticks * (2 * self.covariance + ticks * self.tick_variance)
        return time - self.time - seconds, carried + seconds * (settings.slip_seconds + settings.stretch * seconds)
