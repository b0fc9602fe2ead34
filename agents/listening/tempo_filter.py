"""A bank of Kalman filters over a player's onsets, from the steadiest player to the freest.

Each filter holds the time of the last onset and the log of the pace. The pace is a slow drift, plus a sway that
dies away, plus the player's habits: a weight for each trait of an interval, such as where in the bar it lies.
The filters are weighed by how well they have predicted of late, which also says how far to trust a prediction.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
TIME, DRIFT, SWAY, HABITS = 0, 1, 2, 3


@dataclass(frozen=True)
class TempoSettings:
    """Standard deviations, of the log of the pace where no unit is named. Fitted to recorded performances."""

    jitters_seconds: tuple[float, ...] = (0.008, 0.016, 0.08)
    """How far a note falls from where the player meant it."""
    freedoms: tuple[float, ...] = (0.35, 1.0, 1.8)
    """Each scales the three below and the habits."""
    drift: float = 0.027
    """Over one second."""
    sway: float = 0.12
    push_seconds: float = 0.013
    """Time taken or lost for good, over one second."""
    sway_seconds: float = 1.5
    """How long a sway takes to fall to a third."""
    habit_seconds: float = 1.0
    """Habits stretch no more than this of an interval, or a long rest would be all breath."""
    memory: float = 0.9
    """The share of the evidence for a filter that is kept at each onset."""
    outlier: float = 2.5
    """In standard deviations: the matching window. Beyond it, a note moves the place but hardly the tempo."""
    tail: float = 4.0
    """Degrees of freedom of the Student's t by which filters are weighed."""
    new_tempo: float = 0.15
    """Assumed once two intervals in a row are outliers on the same side."""
    pace_limit: float = 2.5
    """The log of the pace stays within this of zero."""


@dataclass(frozen=True)
class Interval:
    """From one onset to a later one."""

    planned_seconds: float
    traits: Vector
    freedom: float = 1.0
    """Above 1 where players are known to take liberties."""


class TempoFilter:
    def __init__(self, habit_means: Vector, habit_spreads: Vector, settings: TempoSettings) -> None:
        self._settings = settings
        self._jitter, self._freedom = np.array(list(product(settings.jitters_seconds, settings.freedoms))).T
        size = HABITS + len(habit_means)
        self._state = np.zeros((len(self._jitter), size))
        self._state[:, HABITS:] = habit_means
        spreads = np.zeros_like(self._state)
        spreads[:, SWAY] = settings.sway * self._freedom
        spreads[:, HABITS:] = np.outer(np.sqrt(self._freedom), habit_spreads)
        self._covariance = spreads[:, :, None] ** 2 * np.eye(size)
        self._evidence = np.zeros(len(self._jitter))
        self._weights = np.full(len(self._jitter), 1 / len(self._jitter))
        self._last_outlier = 0.0

    def __copy__(self) -> "TempoFilter":
        twin = object.__new__(TempoFilter)
        twin.__dict__.update(self.__dict__, _state=self._state.copy(), _covariance=self._covariance.copy())
        return twin

    @property
    def time(self) -> float:
        """When the last onset was meant to fall."""
        return float(self._weights @ self._state[:, TIME])

    @property
    def base_pace(self) -> float:
        return math.exp(self._weights @ self._state[:, DRIFT])

    def pace(self, ahead_seconds: float) -> float:
        """The pace that is expected a little later, habits aside."""
        left = math.exp(-ahead_seconds / self._settings.sway_seconds)
        return math.exp(self._weights @ (self._state[:, DRIFT] + left * self._state[:, SWAY]))

    def place(self, time: float, spread_seconds: float = 0.0) -> None:
        """Start again from an onset at this time, keeping the pace."""
        self._reset(TIME, time, self._jitter**2 + spread_seconds**2)
        self._last_outlier = 0.0

    def assume(self, pace: float, spread: float) -> None:
        self._reset(DRIFT, math.log(pace), spread**2)
        self._reset(SWAY, 0.0, (self._settings.sway * self._freedom) ** 2)

    def loosen(self, spread: float) -> None:
        """Let the next few intervals set the base tempo."""
        self._covariance[:, DRIFT, DRIFT] += spread**2

    def expected_times(self, intervals: Iterable[Interval]) -> Iterator[float]:
        """Of the onsets that end each of these intervals in turn."""
        state = self._weights @ self._state
        for interval in intervals:
            loading, decay = self._loading(interval)
            state[TIME] += interval.planned_seconds * math.exp(state @ loading)
            state[SWAY] *= decay
            yield float(state[TIME])

    def predict(self, interval: Interval) -> tuple[float, float]:
        """The time of the onset that ends the interval, and its standard deviation in seconds."""
        loading, seconds, _ = self._project(interval)
        times = self._state[:, TIME] + seconds
        variance = self._variance(loading, seconds, interval)
        mean = self._weights @ times
        return float(mean), math.sqrt(self._weights @ (variance + (times - mean) ** 2))

    def update(self, interval: Interval, time: float, blur_seconds: float = 0.0) -> float:
        """Take the onset that ended the interval. Returns the log of its length over the base tempo's."""
        settings = self._settings
        loading, seconds, decay = self._project(interval)
        error = time - self._state[:, TIME] - seconds
        variance = self._variance(loading, seconds, interval) + blur_seconds**2
        self._weigh(error, variance)
        taken = np.maximum(seconds + error, 0.2 * seconds)
        stretch = np.log(taken / seconds)
        surprise = float(self._weights @ (error / np.sqrt(variance)))
        outlier = float(self._weights @ stretch) if abs(surprise) > settings.outlier else 0.0
        if outlier * self._last_outlier > 0 and abs(outlier - self._last_outlier) < 2 * settings.new_tempo:
            self.loosen(settings.new_tempo)
            variance = self._variance(loading, seconds, interval)
        self._last_outlier = outlier
        excess = np.maximum(0.0, (error / settings.outlier) ** 2 / variance - 1)
        # The secant rather than the tangent, so that even a first interval at half the tempo is read rightly.
        slope = np.where(np.abs(stretch) > 1e-6, (taken - seconds) / (stretch + 1e-12), seconds)
        self._step(loading, seconds, slope, decay)
        self._covariance[:, TIME, TIME] += self._push_variance(seconds, interval) + variance * excess * (1 + excess)
        self._correct(error, self._jitter**2 + blur_seconds**2)
        return math.log(self._weights @ taken / interval.planned_seconds / self.base_pace)

    def _loading(self, interval: Interval) -> tuple[Vector, float]:
        """How the state loads on the interval's log pace, and the share of the sway that is left after it."""
        seconds = interval.planned_seconds * self.base_pace
        lifetimes = seconds / self._settings.sway_seconds
        decay, habitual = math.exp(-lifetimes), min(1.0, self._settings.habit_seconds / seconds)
        return np.concatenate(((0.0, 1.0, (1 - decay) / lifetimes), interval.traits * habitual)), decay

    def _project(self, interval: Interval) -> tuple[Vector, Vector, float]:
        """The loading, the interval's length for each filter, and the sway that is left."""
        loading, decay = self._loading(interval)
        return loading, interval.planned_seconds * np.exp(self._state @ loading), decay

    def _push_variance(self, seconds: Vector, interval: Interval) -> Vector:
        spread: Vector = self._settings.push_seconds * self._freedom * interval.freedom
        return spread * spread * seconds * (1 + seconds)

    def _variance(self, loading: Vector, seconds: Vector, interval: Interval) -> Vector:
        shared = self._covariance @ loading
        of_state = self._covariance[:, TIME, TIME] + seconds * (2 * shared[:, TIME] + seconds * (shared @ loading))
        variance: Vector = of_state + self._push_variance(seconds, interval) + self._jitter**2
        return variance

    def _weigh(self, error: Vector, variance: Vector) -> None:
        tail = self._settings.tail
        likelihood = -0.5 * np.log(variance) - (tail + 1) / 2 * np.log1p(error**2 / variance / tail)
        self._evidence = self._settings.memory * self._evidence + likelihood
        self._evidence -= self._evidence.max()
        weights = np.exp(self._evidence)
        self._weights = weights / weights.sum()

    def _step(self, loading: Vector, seconds: Vector, slope: Vector, decay: float) -> None:
        transition = np.tile(np.eye(len(loading)), (len(seconds), 1, 1))
        transition[:, TIME] += slope[:, None] * loading
        transition[:, SWAY, SWAY] = decay
        self._state[:, TIME] += seconds
        self._state[:, SWAY] *= decay
        self._covariance = transition @ self._covariance @ transition.transpose(0, 2, 1)
        self._covariance[:, DRIFT, DRIFT] += (self._settings.drift * self._freedom) ** 2 * seconds
        self._covariance[:, SWAY, SWAY] += (self._settings.sway * self._freedom) ** 2 * (1 - decay**2)

    def _correct(self, error: Vector, noise: Vector) -> None:
        shared = self._covariance[:, TIME].copy()
        gain = shared / (shared[:, TIME] + noise)[:, None]
        self._state += gain * error[:, None]
        self._covariance -= gain[:, :, None] * shared[:, None, :]
        limit = self._settings.pace_limit
        self._state[:, DRIFT:] = self._state[:, DRIFT:].clip(-limit, limit)

    def _reset(self, index: int, value: float, variance: Vector | float) -> None:
        self._state[:, index] = value
        self._covariance[:, index, :] = self._covariance[:, :, index] = 0.0
        self._covariance[:, index, index] = variance
