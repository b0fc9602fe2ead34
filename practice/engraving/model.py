"""How a score is to be drawn, and the result: its SVG pages, and where each note and bar is on them."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from scores.pupil_instruments import PupilInstrument

_SAME_PLACE_QUARTERS = 0.02  # places this close are the same, since files round tuplets differently


@dataclass(frozen=True)
class Layout:
    width_px: int = 900
    height_px: int = 1200
    """A page is as high as its music, and at most about this."""
    bars: range | None = None
    """Written bars. None is all that the score plays."""
    instrument: PupilInstrument | None = None
    """Written out for this instrument, in place of the part's own."""
    for_marking: bool = False
    """Numbers every bar, and leaves room beside the notes."""


@dataclass(frozen=True, slots=True)
class DrawnNote:
    id: str
    """The id of its <g class="note">, which can be coloured through CSS `color` and `fill`."""
    page: int
    """Counted from 0."""
    part: int
    bar: int
    """The written measure, from 1."""
    offset_quarters: float
    pitch: int | None
    """The sounding MIDI pitch. None for a drum."""
    grace: bool = False
    tied: bool = False
    """It continues a tie, and so is not struck."""
    x: float = 0.0
    y: float = 0.0
    """With `x`, the middle of its head, in the coordinates of its SVG element."""
    swing_quarters: float = 0.0
    """How much later than written it is played."""


@dataclass(frozen=True, slots=True)
class DrawnBar:
    id: str
    """The id of its <g class="measure">, which the bars of a multi-bar rest share."""
    page: int
    bar: int


@dataclass(frozen=True)
class Engraving:
    pages: tuple[str, ...]
    """Each is an <svg> element with a viewBox, free of scripts and outside links."""
    notes: tuple[DrawnNote, ...]
    bars: tuple[DrawnBar, ...]
    staff_space: float
    """The height of a note head, in the units of `DrawnNote.x`."""
    roll: bool = False
    """The pages are a piano roll, and not notation."""
    warning: str = ""
    """If there was notation but it could not be engraved, a sentence that tells the user so."""

    def notes_at(self, bar: int, offset_quarters: float, pitch: int | None = None) -> list[DrawnNote]:
        """The full-size notes at a written place, or those of them with this sounding pitch."""
        return [
            note
            for note in self._by_bar.get(bar, ())
            if abs(note.offset_quarters - offset_quarters) < _SAME_PLACE_QUARTERS
            and not note.grace
            and (pitch is None or note.pitch in (pitch, None))
        ]

    @cached_property
    def _by_bar(self) -> dict[int, list[DrawnNote]]:
        by_bar = defaultdict(list)
        for note in self.notes:
            by_bar[note.bar].append(note)
        return by_bar
