"""Dynamics as a Gaussian average of the loud frames."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from practice.arrays import Floats, Mask
from practice.loudness.rests import sounding_frames


@dataclass(frozen=True)
class Settings:
    width_seconds: float = 0.4
    """The Gaussian's deviation: wider than most notes, narrower than a hairpin."""
    dip_db: float = 5.0
    """A frame this far below the curve is an attack or a release, and counts for a third."""
    passes: int = 4
    """Each finds the loud frames anew, by the curve of the pass before."""


SETTINGS = Settings()


def smooth(levels_db: Floats, sounding: Mask, frame_seconds: float) -> Floats:
    """The dynamics at every frame, carried straight through the rests. Some frame must sound."""
    width, frames = SETTINGS.width_seconds / frame_seconds, np.arange(len(levels_db))
    weights = sounding * 1.0
    for _ in range(SETTINGS.passes):
        sums, totals = (gaussian_filter1d(row, width, mode="constant") for row in (weights * levels_db, weights))
        dynamics = np.interp(frames, frames[sounding], sums[sounding] / totals[sounding])
        weights = sounding * (np.exp(-((np.minimum(levels_db - dynamics, 0) / SETTINGS.dip_db) ** 2)) + 1e-6)
    return np.asarray(dynamics)


def dynamics_of_levels(times_seconds: ArrayLike, levels_db: ArrayLike, pitched: ArrayLike | None = None) -> Floats:
    """The dynamics in dB at each of these evenly spaced times, and NaN in the rests."""
    times, levels = np.asarray(times_seconds, dtype=float), np.asarray(levels_db, dtype=float)
    if len(times) < 2:
        return np.full(len(times), np.nan)
    frame_seconds = max(1e-3, float(np.median(np.diff(times))))
    sounding = sounding_frames(levels, frame_seconds, None if pitched is None else np.asarray(pitched, dtype=bool))
    return np.where(sounding, smooth(levels, sounding, frame_seconds) if sounding.any() else 0.0, np.nan)
