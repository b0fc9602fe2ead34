"""Intervals as evidence. Each density is a chance for each second, so that they can be weighed against each other."""

from math import exp, log, pi, sqrt

import numpy as np
from numpy.typing import NDArray

from agents.following.midi.settings import SETTINGS

_PEAK = 0.637  # of the curve 1 / (1 + x²)², which falls off slowly enough to forgive anything


def soon(gap_seconds: float, usual_seconds: float) -> float:
    """The density of a gap that is seldom much longer than `usual_seconds`."""
    bell = 1 + (gap_seconds / usual_seconds) ** 2
    return 2 * _PEAK / (usual_seconds * bell * bell)


def in_chord(gap_seconds: float, rolled: bool) -> float:
    late = 0.6 if rolled else SETTINGS.spread_share
    return (1 - late) * soon(gap_seconds, SETTINGS.chord_seconds) + late * soon(gap_seconds, SETTINGS.spread_seconds)


def in_ornament(gap_seconds: float) -> float:
    return 0.85 * soon(gap_seconds, SETTINGS.spread_seconds) + 0.15 * whenever(gap_seconds)


def whenever(gap_seconds: float) -> float:
    """The density of a gap about which the score says nothing."""
    return SETTINGS.pause_seconds / (SETTINGS.pause_seconds + gap_seconds) ** 2


def after_leap(gap_seconds: float) -> float:
    """Nobody leaps in the middle of a chord."""
    return whenever(gap_seconds) * (1 - 1 / (1 + (gap_seconds / SETTINGS.leap_seconds) ** 2))


def steady(gap_seconds: float, before_seconds: float) -> float:
    """The density of a gap that is about as long as the one before."""
    gap = gap_seconds + SETTINGS.jitter_seconds
    bell = 1 + (log(gap / (before_seconds + SETTINGS.jitter_seconds)) / SETTINGS.steady_spread) ** 2
    return _PEAK / (SETTINGS.steady_spread * gap * bell * bell)


def astray(gap_seconds: float, before_seconds: float) -> float:
    """Music that is not in the part has chords and a pulse all the same."""
    return (whenever(gap_seconds) + in_chord(gap_seconds, rolled=True) + steady(gap_seconds, before_seconds)) / 3


def on_time(elapsed_seconds: float, expected_seconds: float, pace_variance: float) -> float:
    """The density of an interval between onsets: a bell in its logarithm, on a broad one for free playing."""
    elapsed = elapsed_seconds + SETTINGS.jitter_seconds
    error = log(elapsed / (expected_seconds + SETTINGS.jitter_seconds)) ** 2
    variance = 2 * (SETTINGS.interval_spread**2 + pace_variance)
    strict, free = 1 + error / variance, 1 + error / SETTINGS.free_spread**2
    density = (1 - SETTINGS.free_share) / (sqrt(variance) * strict * strict)
    density += SETTINGS.free_share / (SETTINGS.free_spread * free * free)
    return _PEAK * density / elapsed


def revised_pace(pace: float, variance: float, elapsed_seconds: float, planned_seconds: float) -> tuple[float, float]:
    """One step of a Kalman filter on the log of the pace. A hesitation moves it little, but opens it to change."""
    jitter = SETTINGS.jitter_seconds
    error = log((elapsed_seconds + jitter) / (planned_seconds * pace + jitter))
    noise = SETTINGS.interval_spread**2 * (1 + jitter / (planned_seconds * pace))
    outlier = max(1.0, error * error / (2 * (variance + noise)))
    gain = variance / (variance + noise) / outlier
    drift = SETTINGS.pace_drift**2 * min(outlier, 4.0)
    return min(max(pace * exp(gain * error), 0.1), 20.0), min(variance * (1 - gain) + drift, SETTINGS.pace_doubt**2)


def roughly_on_time(elapsed_seconds: float, expected_seconds: NDArray[np.float32]) -> NDArray[np.float32]:
    """`on_time` for many onsets at once, where the pace may have changed with the place."""
    elapsed = elapsed_seconds + SETTINGS.jitter_seconds
    error = np.log((expected_seconds + SETTINGS.jitter_seconds) / elapsed) / SETTINGS.search_spread
    return np.asarray(1 / (pi * SETTINGS.search_spread * elapsed) / (1 + error * error), np.float32)
