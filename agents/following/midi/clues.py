"""What a note tells by itself and by the notes before it, whatever the place in the score."""

from collections import deque
from dataclasses import dataclass

from agents.following.midi import timing
from agents.following.midi.settings import SETTINGS

_RECENT_NOTES = 8  # enough to see a trill through the other hand's chords


@dataclass(slots=True)
class Clue:
    pitch: int
    time: float
    gap_seconds: float
    wrong: float
    extra: float
    """The chances of a wrong and of an extra note, for this player and this touch."""
    hesitation: float
    """The density of its being the next onset, however late."""
    leap: float
    """The density of a leap just before it."""
    stray: float
    """Its density if the player is playing something else."""
    trill: float
    """Its density as the next note of a trill, or 0 if it does not go back to the pitch before a neighbour."""
    partner: int
    """That neighbour."""


class Clues:
    """Gets to know the player: a learner's odd note is probably a slip, and one who has leapt will leap again."""

    def __init__(self) -> None:
        self._recent: deque[tuple[int, float]] = deque(maxlen=_RECENT_NOTES)
        self._pulse_seconds = SETTINGS.pause_seconds
        self._velocity = 0.0
        self._slips = SETTINGS.wrong + SETTINGS.extra
        self._leaps = SETTINGS.leap
        self._since_leap = SETTINGS.lasting_notes

    @property
    def latest_time(self) -> float | None:
        return self._recent[-1][1] if self._recent else None

    def begin_again(self) -> None:
        self._recent.clear()

    def read(self, pitch: int, time: float, velocity: int) -> Clue:
        latest = self.latest_time
        time, gap_seconds = (
            (time, SETTINGS.pause_seconds) if latest is None else (max(time, latest), max(0, time - latest))
        )
        clumsiness = max(SETTINGS.least_clumsiness, self._slips / (SETTINGS.wrong + SETTINGS.extra))
        faint = velocity < SETTINGS.faint_share * self._velocity
        leap = SETTINGS.entry_elsewhere if latest is None else max(SETTINGS.least_leap, self._leaps)
        clue = Clue(
            pitch,
            time,
            gap_seconds,
            SETTINGS.wrong * clumsiness,
            SETTINGS.faint_extra if faint else SETTINGS.extra * clumsiness,
            SETTINGS.hesitation * clumsiness * timing.after_leap(gap_seconds),
            leap * timing.after_leap(gap_seconds),
            SETTINGS.stray_pitch * timing.astray(gap_seconds, self._pulse_seconds),
            *self._alternation(pitch, time),
        )
        self._recent.append((pitch, time))
        self._velocity += (velocity - self._velocity) / _RECENT_NOTES
        if gap_seconds > SETTINGS.chord_seconds:
            self._pulse_seconds = gap_seconds
        return clue

    def learn(self, slipped: bool, leapt: bool) -> None:
        """From a note that was placed with confidence."""
        self._slips += (slipped - self._slips) / SETTINGS.slip_memory_notes
        self._since_leap = 0 if leapt else self._since_leap + 1
        self._leaps += ((self._since_leap == SETTINGS.lasting_notes) - self._leaps) / SETTINGS.leap_memory_notes

    def _alternation(self, pitch: int, time: float) -> tuple[float, int]:
        near = [note for note in self._recent if abs(note[0] - pitch) <= 2]
        if len(near) < 2:
            return 0.0, 0
        (before, before_time), (partner, partner_time) = near[-2:]
        beat_seconds, gap_seconds = partner_time - before_time, time - partner_time
        if before != pitch or partner == pitch or beat_seconds > SETTINGS.slowest_trill_seconds:
            return 0.0, 0
        return timing.steady(gap_seconds, beat_seconds), partner
