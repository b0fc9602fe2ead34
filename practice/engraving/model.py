"""What has been drawn, and where."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

NEAR_QUARTERS = 0.02  # files round their tuplets, each in its own way


@dataclass(frozen=True, slots=True)
class DrawnNote:
    id: str
    """Of a <g class="note">, which takes the CSS `color` and `fill` that it is given."""
    page: int
    """From 0."""
    part: int
    bar: int
    """The written measure, from 1."""
    offset_quarters: float
    pitch: int | None
    """Sounding. None for a drum."""
    grace: bool = False
    tied: bool = False
    """Only lengthens an earlier note."""
    x: float = 0.0
    y: float = 0.0
    """With `x`, the middle of its head, in the units of its element."""


@dataclass(frozen=True, slots=True)
class DrawnBar:
    id: str
    """Of a <g class="measure">."""
    page: int
    bar: int


@dataclass(frozen=True)
class Engraving:
    pages: tuple[str, ...]
    """Each is an <svg> element with a viewBox, in which nothing can run."""
    notes: tuple[DrawnNote, ...]
    bars: tuple[DrawnBar, ...]
    staff_space: float
    """The height of a note head, in the units of `DrawnNote.x`."""
    roll: bool = False
    warning: str = ""
    """Why this is a piano roll, although there was notation."""

    def notes_at(self, bar: int, offset_quarters: float, pitch: int | None = None) -> list[DrawnNote]:
        """The full-size notes at a written place, or those of them with this sounding pitch."""
        return [
            note
            for note in self._by_bar.get(bar, ())
            if abs(note.offset_quarters - offset_quarters) < NEAR_QUARTERS
            and not note.grace
            and (pitch is None or note.pitch in (pitch, None))
        ]

    @cached_property
    def _by_bar(self) -> dict[int, list[DrawnNote]]:
        by_bar = defaultdict(list)
        for note in self.notes:
            by_bar[note.bar].append(note)
        return by_bar
