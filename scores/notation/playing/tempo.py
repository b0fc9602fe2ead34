"""Metronome marks, tempo words, rit. and accel., as steps of tempo."""

import math
from bisect import bisect_right
from itertools import groupby, takewhile

from scores.model import NEAR_QUARTERS, Bar, Tempo
from scores.notation.settings import STYLE
from scores.notation.written import Kind, Mark

_KINDS = {Kind.METRONOME, Kind.TEMPO_WORD, Kind.TEMPO_RATIO, Kind.TEMPO_RAMP, Kind.A_TEMPO, Kind.FIRST_TEMPO}
_KINDS |= {Kind.UNPRINTED, Kind.RETURN, Kind.MOVEMENT}
_LOOK_AHEAD = 64  # places with marks
_MOST_RAMP_STEPS = 256
_OPENING_BARS = 4  # a first mark this early also holds for the pickup or the chords before it


class TempoMap:
    def __init__(self, marks: list[Mark], bars: tuple[Bar, ...]) -> None:
        self._bars = bars
        self._steps: list[Tempo] = []
        self._steady: list[Tempo] = []  # without rit. and accel.: what "a tempo" returns to
        self._first_bpm = 0.0
        self._worded: dict[tuple[float, int, int], float] = {}
        relevant = (mark for mark in marks if mark.kind in _KINDS and mark.offset_quarters < bars[-1].end_quarters)
        self._places = [
            (place, {mark.kind: mark.value for mark in group})
            for place, group in groupby(relevant, key=lambda mark: mark.offset_quarters)
        ]
        self.given = Kind.METRONOME in self._opening(0)
        for index in range(len(self._places)):
            self._obey(index)

    @property
    def tempos(self) -> tuple[Tempo, ...]:
        return tuple(next(same) for _, same in groupby(self._steps, key=lambda step: step.bpm))

    def quarters(self, seconds: float, at_quarters: float) -> float:
        """How many quarters pass in this time."""
        return seconds * _bpm_at(self._steps, at_quarters) / 60

    def _obey(self, index: int) -> None:
        place, asked = self._places[index]
        if Kind.MOVEMENT in asked:
            self._worded.clear()
            self._first_bpm = self._stated(self._opening(index), place) or STYLE.default_bpm
            self._set(place, self._first_bpm)
        else:
            if Kind.RETURN in asked:
                self._set(place, _bpm_at(self._steady, asked[Kind.RETURN]))
            if bpm := self._stated(asked, place) or self._relative(asked):
                self._set(place, bpm)
        if Kind.TEMPO_RAMP in asked:
            self._ramp(index, asked[Kind.TEMPO_RAMP])

    def _opening(self, index: int) -> dict[Kind, float]:
        start = self._bar_index(self._places[index][0])
        limit = self._bars[min(start + _OPENING_BARS, len(self._bars)) - 1].end_quarters
        opening: dict[Kind, float] = {}
        is_guess = False  # a program's own number for the word
        for place, asked in takewhile(lambda entry: entry[0] < limit, self._places[index : index + _LOOK_AHEAD]):
            # A word over the pickup and a number over the first full bar are one mark.
            belongs = self._bar_index(place) <= start + 1 and Kind.TEMPO_WORD not in asked
            corrects = is_guess and Kind.METRONOME in asked and Kind.UNPRINTED not in asked
            if not opening or (belongs and (corrects or Kind.METRONOME not in opening)):
                is_guess = Kind.TEMPO_WORD in asked and Kind.UNPRINTED in asked
                opening |= {kind: asked[kind] for kind in (Kind.METRONOME, Kind.TEMPO_WORD) if kind in asked}
        return opening

    def _stated(self, asked: dict[Kind, float], place: float) -> float | None:
        """A word that came with a number keeps it when it comes again in the same metre."""
        bar = self._bars[self._bar_index(place)]
        word = asked.get(Kind.TEMPO_WORD)
        if word is None:
            return asked.get(Kind.METRONOME)
        key = word, bar.beats, bar.beat_unit
        self._worded[key] = asked.get(Kind.METRONOME) or self._worded.get(key) or _in_quarters(word, bar)
        return self._worded[key]

    def _relative(self, asked: dict[Kind, float]) -> float | None:
        if Kind.FIRST_TEMPO in asked:
            return self._first_bpm
        if Kind.TEMPO_RATIO in asked or Kind.A_TEMPO in asked:
            return self._steady[-1].bpm * asked.get(Kind.TEMPO_RATIO, 1)
        return None

    def _set(self, place: float, bpm: float) -> None:
        self._step(place, bpm)
        self._steady.append(self._steps[-1])

    def _step(self, place: float, bpm: float) -> None:
        while self._steps and self._steps[-1].offset_quarters > place - NEAR_QUARTERS:
            self._steps.pop()
        self._steps.append(Tempo(place, round(min(STYLE.fastest_bpm, max(STYLE.slowest_bpm, bpm)), 3)))

    def _ramp(self, index: int, ratio: float) -> None:
        """To the next mark, if that is near. Otherwise for a while, after which a rit. returns to tempo unasked."""
        start = self._places[index][0]
        bar_index = self._bar_index(start)
        full = self._bars[bar_index].full_quarters
        later = (
            place for place, asked in self._places[index + 1 : index + _LOOK_AHEAD] if asked != {Kind.TEMPO_RAMP: ratio}
        )
        end = next(later, self._bars[-1].end_quarters)
        if self._places[index - 1][1].get(Kind.TEMPO_RAMP) == ratio and self._steps[-1].offset_quarters > start:
            return  # another staff's word for the same rit., printed a little later
        open_ended = end - start > STYLE.ramp_reach_bars * full
        if open_ended:
            end = self._bars[min(bar_index + STYLE.ramp_bars, len(self._bars)) - 1].end_quarters
        bpm = _bpm_at(self._steps, start)
        count = min(_MOST_RAMP_STEPS, max(1, round((end - start) / STYLE.ramp_step_quarters)))
        for step in range(count):
            self._step(start + (end - start) * step / count, bpm * (1 + (ratio - 1) * (step + 1) / count))
        if open_ended and ratio < 1:
            self._step(end, self._steady[-1].bpm)

    def _bar_index(self, place: float) -> int:
        return bisect_right(self._bars, place + NEAR_QUARTERS, key=lambda bar: bar.start_quarters) - 1


def _in_quarters(beats_per_minute: float, bar: Bar) -> float:
    """Players take long beats slower than the word says and short ones faster, so meet the beat halfway."""
    in_eighths = bar.beat_unit >= 8 and beats_per_minute < STYLE.default_bpm  # as a slow 6/8 is counted
    beat_quarters = 0.5 if in_eighths else max(1.0, bar.beat_quarters)
    return round(beats_per_minute * math.sqrt(beat_quarters))


def _bpm_at(steps: list[Tempo], place: float) -> float:
    return steps[max(0, bisect_right(steps, place + NEAR_QUARTERS, key=lambda step: step.offset_quarters) - 1)].bpm
