"""A piano roll, for a score that has no notation."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from html import escape

from practice.engraving.model import DrawnBar, DrawnNote, Engraving, Layout
from scores.model import Bar, Note, Part, Score

_QUARTER_PX = 44
_SEMITONE_PX = 5
_NOTE_PX = 7
_LEFT_PX = 34  # room for the names of the octaves
_GAP_PX = 40  # between rows, with the bar numbers in it


def piano_roll(score: Score, parts: Sequence[Part], layout: Layout, warning: str = "") -> Engraving:
    """Each written bar is drawn once, as in notation, with the notes of its first pass."""
    first_passes = {bar.number: bar for bar in reversed(score.bars) if not layout.bars or bar.number in layout.bars}
    pitches = [note.pitch for part in parts for note in part.notes] or [60]
    instrument = layout.instrument
    shift = 12 * instrument.octaves_for(pitches) - instrument.transposition_semitones if instrument else 0
    roll = _Roll(max(layout.width_px, 200), min(pitches) - 3, max(pitches) + 3, shift)
    for part in parts:
        for note in part.notes:
            if note.principal and not (note.decorative and note.ornament != "arpeggio"):
                roll.notes_in[score.bar_at(note.place_quarters)].append((part.number, note))
    rows = roll.rows([first_passes[number] for number in sorted(first_passes)])
    each = max(1, layout.height_px // roll.row_px)
    pages = [roll.page(rows[first : first + each], first // each) for first in range(0, len(rows), each)]
    return Engraving(tuple(pages), tuple(roll.notes), tuple(roll.bars), _NOTE_PX, roll=True, warning=warning)


@dataclass
class _Roll:
    """Lays out the rows and pages, and collects in `notes` and `bars` what it has drawn."""

    width_px: int
    lowest: int
    highest: int
    written_semitones: int
    """Added to a pitch to name it as the player reads it."""
    notes_in: dict[Bar, list[tuple[int, Note]]] = field(default_factory=lambda: defaultdict(list))
    notes: list[DrawnNote] = field(default_factory=list)
    bars: list[DrawnBar] = field(default_factory=list)

    @property
    def row_px(self) -> int:
        return (self.highest - self.lowest) * _SEMITONE_PX + _GAP_PX

    def rows(self, bars: list[Bar]) -> list[list[Bar]]:
        """Breaks the bars into rows that fit the width."""
        rows: list[list[Bar]] = [[]]
        for bar in bars:
            if rows[-1] and sum(map(self._width, [*rows[-1], bar])) > self.width_px - _LEFT_PX - 2:
                rows.append([])
            rows[-1].append(bar)
        return rows

    def page(self, rows: list[list[Bar]], page: int) -> str:
        shapes = []
        for index, row in enumerate(rows):
            top, left = index * self.row_px + _GAP_PX - 14, float(_LEFT_PX)
            for pitch in self._octaves():
                shapes.append(
                    f'<text x="4" y="{self._y(pitch, top) + 4}">C{(pitch + self.written_semitones) // 12 - 1}</text>'
                )
            for bar in row:
                shapes.append(self._bar(bar, page, left, top))
                left += self._width(bar)
        box = f'viewBox="0 0 {self.width_px} {len(rows) * self.row_px}" font-family="sans-serif" font-size="12"'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {box}>{"".join(shapes)}</svg>'

    def _width(self, bar: Bar) -> float:
        return min(bar.length_quarters * _QUARTER_PX, self.width_px - _LEFT_PX - 2)

    def _octaves(self) -> list[int]:
        return [pitch for pitch in range(self.lowest, self.highest + 1) if (pitch + self.written_semitones) % 12 == 0]

    def _y(self, pitch: int, top: int) -> int:
        return top + (self.highest - pitch) * _SEMITONE_PX

    def _bar(self, bar: Bar, page: int, left: float, top: int) -> str:
        self.bars.append(DrawnBar(f"bar-{bar.number}", page, bar.number))
        width = self._width(bar)
        rules = "".join(f"M{left:g} {self._y(pitch, top)}h{width:g}" for pitch in self._octaves())
        shapes = [
            f'<path d="M{left:g} {top}h{width:g}V{self._y(self.lowest, top)}H{left:g}z{rules}" '
            'fill="none" stroke="#bbb"/>',
            f'<text x="{left + 2:g}" y="{top - 4}">{escape(bar.label)}</text>',
        ]
        quarter_px = width / max(bar.length_quarters, 1e-3)
        for part, note in self.notes_in[bar]:
            offset = max(0.0, note.place_quarters - bar.start_quarters)
            name, x, y = (
                f"note-{part}-{bar.number}-{len(self.notes)}",
                left + offset * quarter_px,
                self._y(note.pitch, top),
            )
            length = max(2.0, min(note.written_quarters * quarter_px - 2, self.width_px - x))
            drawn = DrawnNote(name, page, part, bar.number, offset - note.swing_quarters, note.pitch)
            self.notes.append(replace(drawn, x=x + _NOTE_PX / 2, y=y, swing_quarters=note.swing_quarters))
            shapes.append(
                f'<g id="{name}" class="note">'
                f'<rect x="{x:.1f}" y="{y - _NOTE_PX / 2}" width="{length:.1f}" height="{_NOTE_PX}" rx="2"/></g>'
            )
        return f'<g id="bar-{bar.number}" class="measure">{"".join(shapes)}</g>'
