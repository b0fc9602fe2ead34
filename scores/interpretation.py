"""What agents may know beyond the notes. `practice` makes these plain values, and agents read them."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Landmark:
    """How the player took one onset of their part, over all rehearsals."""

    offset_quarters: float
    seconds: float
    """When they reached it, from the first landmark, at their average tempo. Strictly increasing."""
    spread: float | None
    """Standard deviation over takes of the log of the interval that ends here, each take at its own local tempo.
    None where fewer than two takes played it."""
    loudness: float
    """Their velocity over the written one."""


@dataclass(frozen=True, slots=True)
class Phrase:
    part: int
    start_quarters: float
    end_quarters: float
    level: str = "phrase"
    """`motif`, `phrase` or `sentence`."""


@dataclass(frozen=True, slots=True)
class Echo:
    """A passage of `part` that repeats an earlier one of `model_part` note for note, transposed or not."""

    part: int
    start_quarters: float
    end_quarters: float
    model_part: int
    model_start_quarters: float


class Feel(Protocol):
    def apply(self, offset_quarters: float, pitch: int, velocity: int, drums: bool) -> tuple[float, int]:
        """The delay in quarters (negative is early) and the velocity that a groove gives this note."""


@dataclass(frozen=True)
class Interpretation:
    landmarks: tuple[Landmark, ...] = ()
    phrases: tuple[Phrase, ...] = ()
    echoes: tuple[Echo, ...] = ()
    feel: Feel | None = None
    feel_parts: frozenset[int] = frozenset()
