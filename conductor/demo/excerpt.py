"""The music of the demo: the first subject of a quartet, brought to a close."""

from dataclasses import replace

from scores.model import Part, Score

WORK = "corpus:mozart/k155/movement1"
LAST_BAR = 28
LAST_CHORD_QUARTERS = 3.5


def excerpt(score: Score) -> Score:
    """The cadence falls on the first beat of the last bar. That chord is held, and the next theme left out."""
    cadence_quarters = next(bar.start_quarters for bar in score.bars if bar.number == LAST_BAR)
    return replace(score, parts=tuple(_ending_at(part, cadence_quarters) for part in score.parts))


def _ending_at(part: Part, quarters: float) -> Part:
    before = [note for note in part.notes if note.place_quarters < quarters]
    last = [note for note in part.notes if note.place_quarters == quarters]
    held = [replace(note, length_quarters=LAST_CHORD_QUARTERS, written_quarters=LAST_CHORD_QUARTERS) for note in last]
    return replace(part, notes=(*before, *held))
