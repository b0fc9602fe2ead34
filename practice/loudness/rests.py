"""Telling rests from quiet playing. A rest says nothing of the dynamics, so both methods leave it out."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening, maximum_filter1d, percentile_filter

from practice.arrays import Floats, Mask


@dataclass(frozen=True)
class Settings:
    range_db: float = 38.0
    """No playing is further below the take's loud frames."""
    silence_db: float = -100.0
    nearby_seconds: float = 0.8
    drop_db: float = 17.0
    """A frame this far below the playing both before and after it is in a gap. A subito piano has only one side."""
    noise_below_db: float = 15.0
    """What is this far below the loud frames, and is no tone, is breath, handling or the room."""
    tone_seconds: float = 0.1
    """A tone keeps a pitch for so long."""
    room_seconds: float = 0.3
    """So long a stretch of such noise gives the room's level."""
    above_room_db: float = 6.0


SETTINGS = Settings()


def sounding_frames(levels_db: Floats, frame_seconds: float, pitched: Mask | None = None) -> Mask:
    """With `pitched`, which marks the frames that have a pitch, a noisy room is not taken for a pianissimo."""
    loud_db = float(np.percentile(levels_db[levels_db > levels_db.max() - 2 * SETTINGS.range_db], 95))
    floor_db = max(SETTINGS.silence_db, loud_db - SETTINGS.range_db)
    noise = np.zeros(len(levels_db), dtype=bool)
    if pitched is not None:
        tones = binary_opening(pitched, np.ones(math.ceil(SETTINGS.tone_seconds / frame_seconds), bool))
        noise = ~tones & (levels_db < loud_db - SETTINGS.noise_below_db)
        room = binary_opening(
            noise & (levels_db > floor_db), np.ones(math.ceil(SETTINGS.room_seconds / frame_seconds), bool)
        )
        if room.any():
            floor_db = float(np.percentile(levels_db[room], 25)) + SETTINGS.above_room_db
    reach = 2 * round(SETTINGS.nearby_seconds / frame_seconds / 2) + 1
    steady = percentile_filter(levels_db, 50, size=5)  # a click is not playing
    before, after = (maximum_filter1d(steady, reach, origin=side * (reach // 2)) for side in (1, -1))
    return np.asarray(~noise & (levels_db > floor_db) & (levels_db > np.minimum(before, after) - SETTINGS.drop_db))
