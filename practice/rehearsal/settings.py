"""The numbers behind plans and phrases. A stretch is the log of an interval's played length over its written one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LearningSettings:
    sure: float = 0.8
    """The follower's confidence below which a note teaches nothing."""
    fewest_onsets: int = 4
    """A shorter run of clean onsets is part of the muddle around it."""
    least_placed: float = 0.3
    """With a smaller share of its notes right and placed, a take is of some other music."""
    faltering_onsets: int = 2
    """Left out before a restart: the player already knew that they would stop."""
    silence_seconds: float = 0.3
    """A longer gap in a tone is more than a breath."""
    neighbours: int = 6
    """The local tempo is that of so many intervals on each side."""
    hesitation: float = 0.55
    hesitation_seconds: float = 0.25
    """An interval that exceeds the local tempo by both this stretch and this time may be a hesitation."""
    agreement: float = 0.4
    """It was meant if most takes, and at least two, come within this stretch of it."""


@dataclass(frozen=True)
class PhrasingSettings:
    bars: tuple[tuple[str, int], ...] = (("sentence", 8), ("phrase", 4), ("motif", 2))
    """The usual length at each level (Ogawa, Dai and Igarashi)."""
    irregularity: float = 4.0
    """What half or twice that length costs. The signs of a beginning, below, are in the same unit."""
    after_rest: float = 1.0
    after_long_note: float = 0.7
    """For each doubling of the gap over those around it."""
    after_hold: float = 3.0
    section: float = 3.0
    """A rehearsal mark or a repeat."""
    reprise: float = 1.5
    """The part's first notes come again."""
    downbeat: float = 0.3
    like_the_opening: float = 0.7
    """At the same point of the bar as the part's first note: a tune with an upbeat keeps it."""


@dataclass(frozen=True)
class EchoSettings:
    fewest_notes: int = 7
    fewest_pitches: int = 4
    """Less than this, or than a bar, is chance or a stock figure and no tune."""
    fewest_given_notes: int = 3
    """For a motif that the user has named."""
    models: int = 12
    """Of a figure's earlier appearances, only the latest so many are compared."""


LEARNING, PHRASING, ECHOES = LearningSettings(), PhrasingSettings(), EchoSettings()
