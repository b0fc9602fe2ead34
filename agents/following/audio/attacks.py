"""Moments at which a note may have begun, from changes of pitch and volume (after Watanabe et al.)."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from agents.following.audio.settings import SETTINGS
from scores.units import fold_octave
from shared_state.messages.frames import FRAME_SECONDS, SILENCE_DB, Frame

_DIP_FRAMES = 10  # a tongue or a change of bow dents the level for about this long
_NOVELTY_FRAMES = 3  # the pitch of a new note clears this much later than its noise
_HOLD_GAIN = 0.06  # the held pitch follows the middle of a vibrato, not its swing


@dataclass(slots=True)
class Attack:
    """Its change goes on growing for a few frames after it is first noticed."""

    time: float
    change: float
    silence_seconds: float
    """Just before it."""

    @property
    def log_odds(self) -> float:
        return min(SETTINGS.change_slope * (self.change - SETTINGS.even_change), SETTINGS.most_odds)

    @property
    def blur_seconds(self) -> float:
        return max(SETTINGS.sharp_blur_seconds, SETTINGS.blur_seconds * (1 - self.change))


class AttackFinder:
    """Errs towards too many: the score decides which of them are notes."""

    def __init__(self) -> None:
        self.steady = True
        """The pitch is neither gliding nor dying away, so it says which note is meant."""
        self._levels_db = deque([SILENCE_DB] * _DIP_FRAMES, maxlen=_DIP_FRAMES)
        self._novelties: deque[float] = deque(maxlen=_NOVELTY_FRAMES)
        self._pitches = deque([0.0] * 3, maxlen=3)
        self._held_pitch = 0.0
        self._departed = self._arriving = False
        self._last_volume = 0.0
        self._last_tone_time = -inf
        self._attack = Attack(-inf, 0.0, 0.0)

    def hear(self, frame: Frame, pitches: tuple[float, ...]) -> Attack | None:
        """`pitches` are what the player may be sounding, the likeliest first; none if they are silent."""
        self._levels_db.append(frame.level_db)
        self._novelties.append(frame.novelty)
        if not pitches:
            return None
        silence_seconds, self._last_tone_time = frame.time - self._last_tone_time, frame.time
        resumed = silence_seconds > SETTINGS.gap_seconds
        time = frame.time - SETTINGS.hearing_lag_seconds
        if silence_seconds == inf:  # the first tone has had to prove itself
            time -= (SETTINGS.first_frames - 1) * FRAME_SECONDS
        age_seconds = time - self._attack.time
        fading, gliding = not resumed and self._is_fading(), self._is_gliding(pitches[0])
        self.steady = not (fading or gliding)
        if fading:
            return None
        volume = self._volume_change(frame)
        growing, self._last_volume = volume > self._last_volume, volume
        self._arriving = age_seconds < SETTINGS.shortest_note_seconds or (gliding and self._arriving)
        moved = self._pitch_moved(pitches, settling=resumed or self._arriving)
        change = (1 - SETTINGS.pitch_share) * volume
        change += SETTINGS.resumed_change if resumed else SETTINGS.pitch_share * moved
        if age_seconds < SETTINGS.attack_seconds and not (moved or resumed):
            self._attack.change = max(self._attack.change, change)
        elif moved or resumed or (growing and change >= SETTINGS.least_change):
            self._attack = Attack(time, change, silence_seconds if resumed else 0.0)
            return self._attack
        return None

    def _is_fading(self) -> bool:
        levels = self._levels_db
        return levels[-4] - levels[-1] > SETTINGS.fading_db and levels[-1] < levels[-2]

    def _is_gliding(self, pitch: float) -> bool:
        self._pitches.append(pitch)
        steps = [later - earlier for earlier, later in pairwise(self._pitches)]
        return steps[0] * steps[1] > 0 and all(SETTINGS.glide_semitones < abs(step) < 3 for step in steps)

    def _volume_change(self, frame: Frame) -> float:
        rise = min(1.0, (frame.level_db - min(self._levels_db)) / SETTINGS.full_rise_db)
        novelty = min(1.0, max(self._novelties) / SETTINGS.full_novelty)
        return SETTINGS.rise_share * rise + (1 - SETTINGS.rise_share) * novelty

    def _pitch_moved(self, pitches: tuple[float, ...], settling: bool) -> bool:
        """One frame away from the held pitch may be the tracker's slip; two are a move."""
        departure = min((fold_octave(pitch - self._held_pitch) for pitch in pitches), key=abs)
        away = abs(departure) > SETTINGS.departure_semitones
        moved, self._departed = away and self._departed and not settling, away
        if moved or (settling and away):
            self._held_pitch, self._departed = pitches[0], False
        elif not away:
            self._held_pitch += departure * (0.5 if settling else _HOLD_GAIN)
        return moved
