"""Whether the player is sounding, and how loudly. All is relative to their own level, so distance does not matter."""

from agents.following.audio.settings import SETTINGS
from scores.units import as_velocity
from shared_state.messages.frames import SILENCE_DB, Frame

_USUAL_FRAMES = 3000  # the usual level is that of the last half minute of playing
_LATELY_GAIN = 0.01  # and the late level that of the last second


class Presence:
    def __init__(self, lowest_pitch: int) -> None:
        self.silent_since: float | None = None
        self.outshone = False
        """This frame is so much louder than all before that those cannot have been the player."""
        self._lowest_pitch = lowest_pitch - SETTINGS.below_part_semitones
        self._usual_db = self._lately_db = SILENCE_DB
        self._frames = 0
        self._clear_frames = 0
        self._last_tone_time: float | None = None

    def hear(self, frame: Frame) -> bool:
        """Whether this frame is a tone of the player's."""
        possible = frame.pitch is not None and not self._is_rumble(frame)
        clear = possible and frame.clarity >= SETTINGS.clear and frame.above_noise_db >= SETTINGS.clear_above_noise_db
        self._clear_frames = self._clear_frames + 1 if clear else 0
        sounding = possible and self._is_loud_enough(frame)
        if sounding:
            self._measure(frame.level_db)
        if sounding or self._last_tone_time is None:
            self._last_tone_time = frame.time
        silent = not self._frames or frame.time - self._last_tone_time > SETTINGS.gap_seconds
        self.silent_since = self._last_tone_time if silent else None
        return sounding

    def velocity(self, level_db: float) -> int:
        return as_velocity(SETTINGS.usual_velocity + SETTINGS.velocity_per_db * (level_db - self._usual_db))

    def _is_rumble(self, frame: Frame) -> bool:
        return bool(frame.partials) and frame.partials[0][0] < self._lowest_pitch

    def _is_loud_enough(self, frame: Frame) -> bool:
        """Breath, bow and the room's ringing are soft and unclear. A tone may be either, but not both."""
        if not self._frames:
            return self._clear_frames >= SETTINGS.first_frames
        below_db = min(self._usual_db, self._lately_db) - frame.level_db
        if self._clear_frames >= SETTINGS.soft_frames and frame.clarity >= SETTINGS.pure:
            return below_db < SETTINGS.softest_db
        purity = max(0.0, frame.clarity - SETTINGS.clear) / (1 - SETTINGS.clear)
        return below_db < SETTINGS.unclear_range_db + purity * (SETTINGS.pure_range_db - SETTINGS.unclear_range_db)

    def _measure(self, level_db: float) -> None:
        self.outshone = self._frames < SETTINGS.proven_frames and level_db > self._usual_db + SETTINGS.outshining_db
        self._frames = 1 if self.outshone or not self._frames else min(self._frames + 1, _USUAL_FRAMES)
        self._usual_db += (level_db - self._usual_db) / self._frames
        self._lately_db += (level_db - self._lately_db) * max(_LATELY_GAIN, 1 / self._frames)
