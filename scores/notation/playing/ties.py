"""Tied notes joined into one, in playing order, so that a tie leads into whichever ending comes next."""

from collections import defaultdict
from dataclasses import dataclass

from scores.notation.written import WrittenNote

_SLACK_QUARTERS = 0.05  # tuplets in whole divisions do not quite meet
_MOST_VOICES = 8


@dataclass(slots=True)
class Chain:
    """One stroke of a key: a note, and those that are tied to it."""

    links: list[WrittenNote]

    @property
    def first(self) -> WrittenNote:
        return self.links[0]

    @property
    def last(self) -> WrittenNote:
        return self.links[-1]

    @property
    def start_quarters(self) -> float:
        return self.first.offset_quarters

    @property
    def end_quarters(self) -> float:
        return self.last.end_quarters


def join_ties(notes: list[WrittenNote], returns: set[float]) -> list[Chain]:
    """`returns` are the places where a repeat leads back. Grace notes are left out."""
    chains: list[Chain] = []
    sounding: defaultdict[int, list[Chain]] = defaultdict(list)
    for note in notes:
        place = note.offset_quarters
        if note.grace:
            if note.tied_back:
                sounding[note.pitch].clear()  # the tie ends on this grace note
            continue
        recent = [chain for chain in sounding[note.pitch] if chain.end_quarters > place - _SLACK_QUARTERS]
        fitting = [chain for chain in recent if _continues(chain.last, note, place in returns)]
        if fitting:
            max(fitting, key=lambda chain: chain.last.voice == note.voice).links.append(note)
        else:
            chains.append(Chain([note]))
            recent.append(chains[-1])
        sounding[note.pitch] = recent[-_MOST_VOICES:]
    return chains


def _continues(before: WrittenNote, note: WrittenNote, after_return: bool) -> bool:
    """The end of a tie is often missing, above all in a second ending. But no such tie leads back through a repeat."""
    if abs(before.end_quarters - note.offset_quarters) > min(_SLACK_QUARTERS, before.length_quarters / 2):
        return False
    if note.tied_back:
        return before.tied_on or before.tie_drawn
    return before.tied_on and before.voice == note.voice and not after_return
