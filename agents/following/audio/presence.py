"""Whether the player is sounding, and how loudly."""

from agents.following.audio.settings import SETTINGS
from shared_state.messages.frames import FRAME_SECONDS, SILENCE_DB, Frame

_USUAL_FRAMES = 3000  # the usual level is that of the last half minute of playing


class Presence:
    def __init__(self) -> None:
        self.silent_since: float | None = None
        self._peak_db = SILENCE_DB
        self._usual_db = 0.0
        self._frames = 0
        self._last_tone_time: float | None = None

    def hear(self, frame: Frame, foreign: bool) -> bool:
        """Whether this frame is a tone of the player's. A `foreign` one is known not to be."""
        self._peak_db -= SETTINGS.peak_fall_db * FRAME_SECONDS
        if frame.pitch is None or foreign or frame.level_db < self._peak_db - SETTINGS.dynamic_range_db:
            if self._last_tone_time is None:
                self.silent_since = self._last_tone_time = frame.time
            elif frame.time - self._last_tone_time > SETTINGS.gap_seconds:
                self.silent_since = self._last_tone_time
            return False
        self._peak_db = max(self._peak_db, min(frame.level_db, self._usual_db + 12) if self._frames else SILENCE_DB)
        self._frames = min(self._frames + 1, _USUAL_FRAMES)
        self._usual_db += (frame.level_db - self._usual_db) / self._frames
        self.silent_since, self._last_tone_time = None, frame.time
        return True

    def velocity(self, level_db: float) -> int:
        return min(127, max(1, round(SETTINGS.usual_velocity + SETTINGS.velocity_per_db * (level_db - self._usual_db))))
