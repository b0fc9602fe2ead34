"""One hypothesis about the player, and how each reading of a note changes it."""

from dataclasses import dataclass
from enum import Enum, auto
from math import inf

from agents.following.midi.settings import SETTINGS
from agents.following.midi.targets import Target, pitches_of
from agents.following.midi.timing import revised_pace


class Reading(Enum):
    """What a note is taken for."""

    RIGHT = auto()
    WRONG = auto()
    GRACE = auto()
    ORNAMENT = auto()
    STRAGGLER = auto()
    HELD = auto()
    TIED = auto()
    """Struck again when it should have been held: with a later onset, or at a barline."""
    EXTRA = auto()


UNWRITTEN = (Reading.HELD, Reading.TIED, Reading.EXTRA)


@dataclass(slots=True)
class Guess:
    belief: float
    onset: int
    shift: int
    """Semitones from the written pitch, octaves included."""
    pace: float = 1.0
    pace_variance: float = SETTINGS.pace_doubt**2
    waiting: bool = False
    """The player has yet to come in, at this onset."""
    early: bool = False
    """Only grace notes of this onset have come."""
    began_seconds: float = 0.0
    unplayed: int = 0
    """The onset's pitches that have not come."""
    slips: int = 0
    """Wrong notes that stand for some of those."""
    graces: tuple[int, ...] = ()
    """Its grace notes that have not come."""
    left_behind: int = 0
    """The pitches of the onset before that have not come."""
    witnesses: int = 0
    """The pitch classes that have been right since the key changed."""
    added: int = 0
    """The pitch of the latest note that was not in the score."""
    added_seconds: float = -inf
    reading: Reading = Reading.EXTRA
    written_pitch: int | None = None
    """What the latest note was, and the pitch that it stood for."""

    def stayed(self, belief: float) -> "Guess":
        return Guess(
            belief,
            self.onset,
            self.shift,
            self.pace,
            self.pace_variance,
            self.waiting,
            self.early,
            self.began_seconds,
            self.unplayed,
            self.slips,
            self.graces,
            self.left_behind,
            self.witnesses,
            self.added,
            self.added_seconds,
        )

    def moved(
        self, belief: float, onset: int, target: Target, shift: int, planned_seconds: float, time: float
    ) -> "Guess":
        """At a new onset, none of which is played yet. With no `planned_seconds` the interval says nothing of pace."""
        pace, variance = self.pace, self.pace_variance
        if planned_seconds > 0:
            pace, variance = revised_pace(pace, variance, time - self.began_seconds, planned_seconds)
        witnesses = self.witnesses if shift == self.shift else 0
        return Guess(
            belief,
            onset,
            shift,
            pace,
            variance,
            False,
            True,
            time,
            target.pitches,
            0,
            target.graces,
            self.unplayed,
            witnesses,
            self.added,
            self.added_seconds,
        )

    def take(self, reading: Reading, pitch: int, time: float) -> None:
        """Cross off a note, whose `pitch` has the shift taken out."""
        self.reading, self.written_pitch = reading, None if reading in UNWRITTEN else pitch
        if reading is Reading.EXTRA or reading is Reading.WRONG:
            self.added, self.added_seconds = pitch, time
        if reading is Reading.RIGHT:
            self.unplayed &= ~(1 << pitch)
            self.witnesses |= 1 << pitch % 12
        elif reading is Reading.WRONG:
            self.slips += 1
            self.written_pitch = min(pitches_of(self.unplayed), key=lambda written: _distance(written, pitch))
        elif reading is Reading.GRACE:
            at = self.graces.index(pitch)
            self.graces = self.graces[:at] + self.graces[at + 1 :]
        elif reading is Reading.STRAGGLER:
            self.left_behind &= ~(1 << pitch)
        if self.early and reading in (Reading.RIGHT, Reading.WRONG, Reading.ORNAMENT):
            self.early, self.began_seconds = False, time


def _distance(written: int, played: int) -> float:
    """A wrong octave is a nearer miss than a third."""
    return 2.5 if abs(written - played) == 12 else abs(written - played)
