"""Dynamics as a Gaussian average of the loud frames."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter1d

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Settings:
    width_seconds: float = 0.45
    """The Gaussian's deviation: wider than most notes, narrower than a hairpin."""


def sounding_frames(levels_db: Floats) -> NDArray[np.bool_]:
    return levels_db > max(-90.0, float(np.percentile(levels_db, 95)) - 25)


def dynamics_of_levels(times_seconds: ArrayLike, levels_db: ArrayLike) -> Floats:
    """The dynamics in dB at each of these evenly spaced times, and NaN in the rests."""
    times, levels = np.asarray(times_seconds, dtype=float), np.asarray(levels_db, dtype=float)
    if len(times) < 2:
        return np.full(len(times), np.nan)
    sounding = sounding_frames(levels)
    width = Settings().width_seconds / max(1e-3, float(np.median(np.diff(times))))
    weights = gaussian_filter1d(sounding * 1.0, width, mode="constant")
    return np.where(sounding, gaussian_filter1d(sounding * levels, width, mode="constant") / (weights + 1e-12), np.nan)
