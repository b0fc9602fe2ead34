"""Making a part of each staff, so that one hand can be played and the other left to an agent."""

from dataclasses import replace

from scores.instruments import KEYBOARDS
from scores.model import Part, Score

_HANDS = ("right hand", "left hand", "pedal")


def split(score: Score) -> Score:
    parts = [piece for part in score.parts for piece in _staves_of(part)]
    return replace(score, parts=tuple(replace(part, number=number) for number, part in enumerate(parts, 1)))


def _staves_of(part: Part) -> list[Part]:
    count = max([part.staves, *(note.staff for note in part.notes)])
    if count == 1 or part.source_staff is not None:
        return [part]
    by_hand = part.program in KEYBOARDS and count <= len(_HANDS) and not part.drums
    return [
        replace(
            part,
            name=f"{part.name}, {_HANDS[staff - 1] if by_hand else f'staff {staff}'}",
            notes=tuple(note for note in part.notes if note.staff == staff),
            source_staff=staff,
            staves=1,
        )
        for staff in range(1, count + 1)
    ]
