"""What a player wants to know of their microphone: how loud, how well in tune, and whether anything is wrong."""

from collections import deque
from statistics import fmean, median
from typing import Literal, NamedTuple

from bridge.audio.pitch import pitch_of
from shared_state.messages.frames import SILENCE_DB, Frame

Trouble = Literal["clipping", "dead"]
ADVICE: dict[Trouble, str] = {
    "clipping": "The microphone is overloaded. Turn its gain down, or step back.",
    "dead": "The microphone gives no sound at all. Check its cable, its mute switch and the privacy settings.",
}

_TUNING_FRAMES = 40  # two swings of a vibrato
_LEVEL_FRAMES = 10
_CLIPPED_FRAMES = 3
_CLIPPING_SECONDS = 2.0  # so many clipped frames in this time are more than a knock
_DEAD_DB = -100.0  # below the hiss of any microphone that is switched on
_DEAD_SECONDS = 3.0
_WARNING_SECONDS = 30.0


class Tuning(NamedTuple):
    pitch: int
    cents: float


class Meter:
    def __init__(self, a_hertz: float = 440.0) -> None:
        self._a_semitones = pitch_of(a_hertz) - 69
        self._recent: deque[Frame] = deque(maxlen=_TUNING_FRAMES)
        self._clipped_times: deque[float] = deque(maxlen=_CLIPPED_FRAMES)
        self._alive_time: float | None = None
        self._warned: dict[Trouble, float] = {}

    def hear(self, frame: Frame) -> None:
        self._recent.append(frame)
        if frame.clipped:
            self._clipped_times.append(frame.time)
        if self._alive_time is None or frame.level_db > _DEAD_DB:
            self._alive_time = frame.time

    @property
    def level_db(self) -> float:
        return max((frame.level_db for frame in list(self._recent)[-_LEVEL_FRAMES:]), default=SILENCE_DB)

    @property
    def tuning(self) -> Tuning | None:
        """The nearest note, if one is being held."""
        pitches = [frame.pitch - self._a_semitones for frame in self._recent if frame.pitch is not None]
        middle = median(pitches or [0.0])
        held = [pitch for pitch in pitches if abs(pitch - middle) < 0.9]
        if len(held) < 0.75 * _TUNING_FRAMES:
            return None
        pitch = fmean(held)
        return Tuning(round(pitch), 100 * (pitch - round(pitch)))

    @property
    def trouble(self) -> Trouble | None:
        if self._alive_time is None:
            return None
        now = self._recent[-1].time
        if len(self._clipped_times) == _CLIPPED_FRAMES and now - self._clipped_times[0] < _CLIPPING_SECONDS:
            return "clipping"
        return "dead" if now - self._alive_time > _DEAD_SECONDS else None

    def warning(self) -> str | None:
        """The advice for the present trouble, unless it has lately been given."""
        if (trouble := self.trouble) is None:
            return None
        now, last = self._recent[-1].time, self._warned.get(trouble)
        self._warned[trouble] = now
        return ADVICE[trouble] if last is None or now - last > _WARNING_SECONDS else None
