"""Fermatas, breaths and the pause between movements, as time that all parts take together."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from scores.model import NEAR_QUARTERS, Hold
from scores.notation.playing.tempo import TempoMap
from scores.notation.settings import STYLE
from scores.notation.written import Kind, Mark, Touch, WrittenNote

_PAUSES = Touch.FERMATA | Touch.BREATH | Touch.CAESURA


class _Pause(NamedTuple):
    start_quarters: float
    end_quarters: float
    seconds: float | None
    """None for a fermata, whose time depends on its length."""


def find_holds(notes: list[WrittenNote], marks: list[Mark], tempo: TempoMap, end_quarters: float) -> tuple[Hold, ...]:
    """Parts hold notes of different lengths under one fermata. Time stretches only once the last has arrived."""
    onsets = sorted({0.0, *(note.offset_quarters for note in notes)})
    pauses: list[_Pause] = []
    for pause in sorted(_pauses(notes, marks), key=lambda pause: (pause.end_quarters, pause.start_quarters)):
        end = min(pause.end_quarters, end_quarters)
        start = max(pause.start_quarters, onsets[max(0, bisect_left(onsets, end - NEAR_QUARTERS) - 1)])
        if pauses and pause.start_quarters < pauses[-1].end_quarters - NEAR_QUARTERS:
            pauses[-1] = _merged(pauses[-1], _Pause(start, end, pause.seconds))
        elif end > start + NEAR_QUARTERS:
            pauses.append(_Pause(max(start, pauses[-1].end_quarters if pauses else 0), end, pause.seconds))
    return tuple(_hold(pause, tempo) for pause in pauses)


def _pauses(notes: list[WrittenNote], marks: list[Mark]) -> Iterator[_Pause]:
    for note in notes:
        if note.grace or not note.touch & _PAUSES:
            continue
        if Touch.FERMATA in note.touch:
            yield _Pause(note.offset_quarters, note.end_quarters, None)
        else:
            seconds = STYLE.caesura_seconds if Touch.CAESURA in note.touch else STYLE.breath_seconds
            yield _Pause(
                max(note.offset_quarters, note.end_quarters - STYLE.breath_quarters), note.end_quarters, seconds
            )
    for mark in marks:
        place = mark.offset_quarters
        if mark.kind is Kind.FERMATA:
            yield _Pause(place, place + mark.value, None) if mark.value else _Pause(place - 1, place, None)
        elif mark.kind is Kind.MOVEMENT and place:
            yield _Pause(place - 1, place, STYLE.between_movements_seconds)


def _merged(first: _Pause, second: _Pause) -> _Pause:
    if first.seconds is not None and second.seconds is not None:
        return first._replace(seconds=max(first.seconds, second.seconds))
    if first.seconds is not None or second.seconds is not None:
        return first if first.seconds is None else second
    within = second.start_quarters < first.end_quarters - NEAR_QUARTERS
    return first._replace(start_quarters=max(first.start_quarters, second.start_quarters)) if within else first


def _hold(pause: _Pause, tempo: TempoMap) -> Hold:
    start, end, seconds = pause
    written_seconds = (end - start) / tempo.quarters(1, start)
    shortest, longest = STYLE.fermata_seconds
    added = min(longest, max(shortest, written_seconds)) if seconds is None else seconds
    return Hold(start, end, round(1 + added / written_seconds, 3), fermata=added >= shortest)
