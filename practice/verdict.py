"""What is kept of a report beside its page: enough to show progress, settle tasks and play the take back.

It is stored, so a field may be added with a default, and none may change its meaning.
"""

from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, TypeAdapter


class BarScore(NamedTuple):
    """All passes through one written bar."""

    bar: int
    label: str
    right: int
    faults: int
    """Wrong, missed and extra notes, and stops."""


class BarPass(NamedTuple):
    """One time through a bar. A tap counts as a right note."""

    bar: int
    right: int
    faults: int
    unsure: int
    stops: int
    bpm: float | None


class Advice(BaseModel):
    """A passage to practise."""

    first: int
    last: int
    label: str
    why: str


class Verdict(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    summary: str
    right_percent: int | None = None
    bpm: int | None = None
    stops: int | None = None
    played: str = ""
    """From the first bar to the last, in words."""
    key_semitones: float = 0.0
    """The player's key from the score's, from -6 to 6."""
    passages: tuple[Advice, ...] = ()
    bars: tuple[BarScore, ...] = ()
    """Those that were played, in written order. Taps are neither right nor wrong."""
    passes: tuple[BarPass, ...] = ()
    """In the order in which they were played."""
    resting_bars: frozenset[int] = frozenset()
    """Those in which the part has no new note."""
    onsets: tuple[tuple[tuple[float, float], ...], ...] = ()
    """Seconds on the take's clock and the place in quarters, in stretches that each go forward without a leap."""


BARS = TypeAdapter(tuple[BarScore, ...])
