"""One account of the performance so far."""

from dataclasses import dataclass

from agents.following.audio.attacks import Attack
from agents.following.audio.tones import Tone

WAITING = -1
"""The onset of a player who has not come in yet."""


@dataclass(slots=True)
class Guess:
    onset: int
    attack: Attack
    """With which the onset began."""
    tone: Tone
    """The sound now. It begins at a later attack in an ornament, or after a scoop or a slip."""
    shift_semitones: float
    pace: float
    notes: int
    """That the pace and the key have been measured on."""
    log_before: float
    """The log probability of everything up to the tone."""
    move_chance: float = 1.0
    """Of the kind of move that led here, whenever it came."""
    leapt: bool = False
    timing: float = 1.0
    """How well the time of that move suited the part, against 1 for any rhythm."""
    fit: float = 1.0
    """Of the tone's pitch, against 1 for any pitch."""
    log_now: float = 0.0
    """With the tone so far, but not the time that it has lasted."""
    belief: float = 0.0

    @property
    def extra(self) -> bool:
        return self.tone.attack is not self.attack
