"""A score as SVG pages, with a map from its notes and bars to the elements that show them."""

from contextlib import suppress
from functools import lru_cache
from xml.etree.ElementTree import Element

from practice.engraving.model import DrawnBar, DrawnNote, Engraving, Layout
from practice.engraving.piano_roll import piano_roll
from practice.engraving.staves import engrave
from scores.errors import InputError
from scores.loading import notation_of
from scores.model import Part, Score

__all__ = ["DrawnBar", "DrawnNote", "Engraving", "Layout", "draw", "notation_if_any", "shown_parts"]


def draw(
    score: Score, notation: Element | None, part_number: int | None = None, layout: Layout | None = None
) -> Engraving:
    """One part, or the full score, at written pitch.

    `notation` is the score's partwise MusicXML. Without it, or if it cannot be engraved, the pages are a piano roll.
    """
    parts, layout = shown_parts(score, part_number), layout or Layout()
    if notation is None:
        return piano_roll(score, parts, layout)
    try:
        return engrave(notation, score, parts, layout)
    except InputError as error:
        return piano_roll(score, parts, layout, warning=str(error))


def shown_parts(score: Score, part_number: int | None) -> tuple[Part, ...]:
    return score.parts if part_number is None else score.part(part_number).members or (score.part(part_number),)


@lru_cache(maxsize=1)
def notation_if_any(source: str) -> Element | None:
    """Of a SCORE. None for a MIDI file, or for a file that has gone since it was loaded."""
    with suppress(InputError):
        return notation_of(source) if source else None
    return None
