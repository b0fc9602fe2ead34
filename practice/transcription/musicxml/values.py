"""Cutting a voice into bars, and its notes and rests into values that show the beat."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from practice.transcription.layout.lengths import Written
from practice.transcription.rhythm.metre import QUARTER, Metre

_NAMES = {192: "breve", 96: "whole", 48: "half", 24: "quarter", 12: "eighth", 6: "16th", 3: "32nd"}
"""MusicXML's, by ticks."""
_VALUES = sorted([*_NAMES, *(ticks * 3 // 2 for ticks in _NAMES if ticks > 3)], reverse=True)
_EIGHTH = QUARTER // 2


@dataclass(frozen=True)
class Symbol:
    """One chord or rest on the page."""

    tick: int
    ticks: int
    written: Written | None
    """None for a rest."""
    triplet: range | None = None
    """The ticks of the group that it belongs to."""

    @property
    def end_tick(self) -> int:
        return self.tick + self.ticks

    @property
    def name(self) -> str:
        return _NAMES[self.plain_ticks]

    @property
    def ties(self) -> list[str]:
        if self.written is None:
            return []
        return ["stop"] * (self.tick > self.written.chord.tick) + ["start"] * (self.end_tick < self.written.end_tick)

    @property
    def dotted(self) -> bool:
        return self._shown_ticks not in _NAMES

    @property
    def plain_ticks(self) -> int:
        """Without its dot or triplet."""
        return self._shown_ticks * 2 // 3 if self.dotted else self._shown_ticks

    @property
    def _shown_ticks(self) -> int:
        return self.ticks * 3 // 2 if self.triplet else self.ticks


def bars_of(voice: Sequence[Written], metre: Metre, span: range) -> dict[int, list[Symbol]]:
    """By bar from 0, with rests wherever the voice is silent in this span of ticks."""
    starting = {written.chord.tick: written for written in voice}
    edges = {span.start, span.stop, *starting, *(written.end_tick for written in voice)}
    triplets = _triplets(edges, metre)
    edges |= {edge for group in triplets.values() for edge in (group.start, group.stop)}
    edges |= set(range(metre.bar, span.stop, metre.bar))
    bars: dict[int, list[Symbol]] = defaultdict(list)
    sounding = None
    for start, end in pairwise(sorted(edges)):
        sounding = starting.get(start, sounding if sounding and sounding.end_tick > start else None)
        triplet = triplets.get(start // _EIGHTH)
        pieces = [(start, end - start)] if triplet else _pieces(start, end, metre, rest=sounding is None)
        bars[start // metre.bar] += [Symbol(tick, ticks, sounding, triplet) for tick, ticks in pieces]
    return bars


def _triplets(edges: set[int], metre: Metre) -> dict[int, range]:
    """For each eighth that is part of a triplet, the ticks of that triplet."""
    groups: dict[int, range] = {}
    for edge in edges:
        if edge % 3:
            quarter = edge - edge % QUARTER
            in_eighths = all(tick % 8 == 0 for tick in range(quarter, quarter + QUARTER) if tick in edges)
            size = QUARTER if in_eighths and QUARTER in metre.pulses[1:] else _EIGHTH
            group = range(edge - edge % size, edge - edge % size + size)
            groups |= {tick // _EIGHTH: group for tick in group[::_EIGHTH]}
    return groups


def _pieces(start: int, end: int, metre: Metre, rest: bool) -> Iterator[tuple[int, int]]:
    fits = _rest_fits if rest else _note_fits
    while start < end:
        ticks = next(value for value in _VALUES if start + value <= end and fits(start % metre.bar, value, metre))
        yield start, ticks
        start += ticks


def _rest_fits(place: int, ticks: int, metre: Metre) -> bool:
    return ticks in metre.pulses and place % ticks == 0


def _note_fits(place: int, ticks: int, metre: Metre) -> bool:
    crossed = max((metre.pulse_at(tick) for tick in range(place + 3, place + ticks, 3)), default=0)
    if crossed < metre.beat or place % metre.beat == ticks % metre.beat == 0:
        return True
    if metre.compound:
        return False
    syncopated = metre.pulse_at(place) * 2 == metre.beat == crossed and ticks in (metre.beat, metre.beat * 3 // 2)
    return syncopated or crossed <= metre.pulse_at(place)
