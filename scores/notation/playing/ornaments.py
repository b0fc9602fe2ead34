"""Trills, mordents, turns, tremolos and glissandi, written out as strokes at the written tempo."""

from collections.abc import Sequence
from typing import NamedTuple

from scores.instruments import HARP, KEYBOARDS, TIMPANI
from scores.model import Ornament
from scores.notation.playing.ties import Chain
from scores.notation.settings import STYLE
from scores.notation.written import Figure, Tremolo, WrittenNote

_WHITE_KEYS = frozenset((0, 2, 4, 5, 7, 9, 11))
_ON_WHITE_KEYS = KEYBOARDS | {HARP}
_MOST_STROKES = 4096
_ROLL = Tremolo(1 / 16, measured=False)


class Stroke(NamedTuple):
    start_quarters: float
    pitch: int
    """It lasts until the next stroke, and the last one to the end of the note."""


def write_out(chain: Chain, quarters_per_second: float) -> tuple[Ornament, list[Stroke]] | None:
    """The first stroke is always on the note's place, even if the sign stands over a later note of a tie."""
    for note in chain.links:
        if tremolo := _tremolo(note):
            end = (
                [link for link in chain.links if link.tremolo][-1].end_quarters if note.tremolo else chain.end_quarters
            )
            starts = tremolo_starts(tremolo, note.offset_quarters, end, quarters_per_second)
            kind, strokes = Ornament.TREMOLO, [Stroke(start, note.pitch) for start in starts]
        elif note.figure:
            kind, strokes = _figure(note, chain.end_quarters, quarters_per_second)
        elif note.slide_to is not None and abs(note.slide_to - note.pitch) > 1:
            kind, strokes = Ornament.GLISSANDO, _glissando(note, note.slide_to, quarters_per_second)
        else:
            continue
        if strokes[0].start_quarters > chain.start_quarters:
            strokes = [Stroke(chain.start_quarters, note.pitch), *strokes[strokes[0].pitch == note.pitch :]]
        return (kind, strokes) if len(strokes) > 1 else None
    return None


def tremolo_starts(tremolo: Tremolo, start: float, end: float, quarters_per_second: float) -> list[float]:
    stroke = tremolo.stroke_quarters
    if not tremolo.measured:
        quickest, slowest = (seconds * quarters_per_second for seconds in STYLE.tremolo_seconds)
        while stroke < quickest:
            stroke *= 2
        while stroke > slowest * 1.01:
            stroke /= 2
    count = min(_MOST_STROKES, max(2, round((end - start) / stroke)))
    return [start + (end - start) * index / count for index in range(count)]


def _tremolo(note: WrittenNote) -> Tremolo | None:
    """On a drum, a trill is a roll."""
    is_roll = note.figure is Figure.TRILL and (note.program == TIMPANI or note.upper == note.pitch)
    return note.tremolo or (_ROLL if is_roll else None)


def _figure(note: WrittenNote, end: float, quarters_per_second: float) -> tuple[Ornament, list[Stroke]]:
    start, length = note.offset_quarters, end - note.offset_quarters
    if note.figure is Figure.TRILL:
        # An odd count ends on the main note, as it began.
        pairs = min(_MOST_STROKES // 2, max(1, round((length / (STYLE.trill_seconds * quarters_per_second) - 1) / 2)))
        return Ornament.TRILL, _run([note.pitch, *(note.upper, note.pitch) * pairs], start, length / (2 * pairs + 1))
    if note.figure in (Figure.UPPER_MORDENT, Figure.LOWER_MORDENT):
        neighbour = note.upper if note.figure is Figure.UPPER_MORDENT else note.lower
        step = min(STYLE.quick_seconds * quarters_per_second, length / 4)
        return Ornament.MORDENT, _run([note.pitch, neighbour, note.pitch], start, step)
    first, third = (note.upper, note.lower) if note.figure is Figure.TURN else (note.lower, note.upper)
    step = min(STYLE.turn_seconds * quarters_per_second, note.length_quarters / (5 if note.delayed else 4))
    start = note.end_quarters - 4 * step if note.delayed else start
    return Ornament.TURN, _run([first, note.pitch, third, note.pitch], start, step)


def _glissando(note: WrittenNote, goal: int, quarters_per_second: float) -> list[Stroke]:
    """The note is heard for half its length, and then slides."""
    direction = 1 if goal > note.pitch else -1
    passing = list(range(note.pitch + direction, goal, direction))
    if note.program in _ON_WHITE_KEYS:
        passing = [pitch for pitch in passing if pitch % 12 in _WHITE_KEYS] or passing
    span = note.length_quarters / 2
    count = min(len(passing), max(1, int(span / (STYLE.glissando_seconds * quarters_per_second))))
    chosen = [passing[int((index + 0.5) * len(passing) / count)] for index in range(count)]
    return _run(chosen, note.end_quarters - span, span / count)


def _run(pitches: Sequence[int], start: float, step: float) -> list[Stroke]:
    return [Stroke(start + index * step, pitch) for index, pitch in enumerate(pitches)]
