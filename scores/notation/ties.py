"""Tied notes joined into one, in playing order, so that a tie leads into whichever ending comes next."""

from collections import defaultdict
from dataclasses import dataclass

from scores.notation.written import WrittenNote

_SLACK_QUARTERS = 0.05  # tuplets in whole divisions do not quite meet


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


def join_ties(notes: list[WrittenNote], leaps: set[float]) -> list[Chain]:
    """`leaps` are the places where the music does not go on to the next written bar.

    There a tie may have only one of its ends: a second ending shows the end of a tie that was drawn into the first.
    """
    chains: list[Chain] = []
    sounding: defaultdict[int, list[Chain]] = defaultdict(list)
    for note in notes:
        place = note.offset_quarters
        recent = [chain for chain in sounding[note.pitch] if chain.end_quarters > place - _SLACK_QUARTERS]
        fitting = [chain for chain in recent if _continues(chain.last, note, place in leaps)]
        if fitting:
            max(fitting, key=lambda chain: (chain.last.voice == note.voice, chain.last.tied_on)).links.append(note)
        else:
            chains.append(Chain([note]))
            recent.append(chains[-1])
        sounding[note.pitch] = recent[-8:]
    return chains


def _continues(before: WrittenNote, note: WrittenNote, after_leap: bool) -> bool:
    if abs(before.end_quarters - note.offset_quarters) > min(_SLACK_QUARTERS, before.length_quarters / 2):
        return False
    if before.tied_on and note.tied_back:
        return True
    return before.tied_on and before.voice == note.voice and not after_leap
