"""Grace notes. They come before their place, so that the note itself is together with the other parts."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby

from scores.model import NEAR_QUARTERS, Note, Ornament
from scores.notation.playing.tempo import TempoMap
from scores.notation.settings import STYLE
from scores.notation.written import WrittenNote

_Span = tuple[float, float]
Voicing = Callable[[WrittenNote], tuple[int, int]]
"""Gives a grace note its velocity and program."""


def add_graces(notes: list[Note], graces: list[WrittenNote], tempo: TempoMap, voicing: Voicing) -> list[Note]:
    """For one staff, whose notes are in order of place."""
    hosts = list({note.place_quarters: note for note in notes}.values())
    added: list[Note] = []
    spans: list[_Span] = []
    delay = 0.0
    written = {(note.place_quarters, note.pitch) for note in notes}
    for place, chords in _runs(graces, written):
        index = bisect_left(hosts, place - NEAR_QUARTERS, key=lambda note: note.place_quarters)
        before = hosts[index - 1] if index else None
        after = next((note for note in hosts[index : index + 1] if note.place_quarters < place + NEAR_QUARTERS), None)
        length = min(len(chords) * tempo.quarters(STYLE.quick_seconds, place), _room(place, len(chords), before, after))
        start, step = max(0.0, place - length), length / len(chords)
        if place:
            spans.append((start, place))
        else:  # there is no time before the piece begins
            delay = max(delay, length)
        host = after or before  # with no note to lead to, they close the one before
        where = (host.place_quarters, host.written_quarters) if host else (start, length)
        for turn, chord in enumerate(chords):
            for grace in chord:
                velocity, program = voicing(grace)
                sound = start + turn * step, step, grace.pitch, velocity
                added.append(Note(*sound, *where, program, Ornament.GRACE, True, False, grace.staff))
    spans.sort()
    return [_not_before(note, delay) for note in notes if not _gives_way(note, spans, delay)] + added


def _runs(
    graces: list[WrittenNote], written: set[tuple[float, int]]
) -> Iterator[tuple[float, list[list[WrittenNote]]]]:
    """Each voice's grace chords at each place. A grace that is tied to a note is that note."""
    runs: defaultdict[tuple[float, str], list[WrittenNote]] = defaultdict(list)
    for grace in graces:
        runs[grace.offset_quarters, grace.voice].append(grace)
    for (place, _), run in runs.items():
        struck = [each for each in run if not (each.tied_back or (each.tied_on and (place, each.pitch) in written))]
        if struck:
            yield place, [list(chord) for _, chord in groupby(struck, key=lambda grace: grace.grace)]


def _room(place: float, count: int, before: Note | None, after: Note | None) -> float:
    """The note before keeps half its time, or an equal share with the notes of a long flourish."""
    if before:
        return (place - before.place_quarters) * count / (count + 1)
    return place or (after.length_quarters / 2 if after else 1.0)


def _gives_way(note: Note, spans: list[_Span], delay: float) -> bool:
    """A trill stops for the grace notes that end it."""
    if not note.decorative or note.ornament is Ornament.ARPEGGIO:
        return False
    index = bisect_left(spans, (note.onset_quarters + note.length_quarters / 2,))
    overlaps = bool(index) and note.onset_quarters < spans[index - 1][1] - NEAR_QUARTERS
    return note.onset_quarters <= delay or (overlaps and note.ornament is Ornament.TRILL)


def _not_before(note: Note, delay: float) -> Note:
    if note.place_quarters or note.onset_quarters >= delay:
        return note
    length = max(note.onset_quarters + note.length_quarters - delay, note.length_quarters / 2)
    return replace(note, onset_quarters=delay, length_quarters=length)
