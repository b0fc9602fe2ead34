"""Verdicts on notes that are struck or plucked. They ring on, so only a *stroke*, a peak in a pitch's rise, counts.

Each written note claims a stroke of its pitch. A clear one that none claims is a *stray*. A note is wrong if its own
stroke is weak and a stray lies beside it. Otherwise it is right or missed by its own stroke, and unsure in between.
The strays that are left are extra notes.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from agents.following.audio.spectrum import Floats
from practice.report.mixture.roll import SLIP_SEMITONES, STEP_SECONDS, Roll, delayed, undertones
from practice.report.mixture.settings import StruckSettings
from practice.report.model import Mark, MarkVerdict


class _Stroke(NamedTuple):
    step: int
    row: int
    rise: float


class _Due(NamedTuple):
    """A written note at one visit."""

    visit: int
    pitch: int
    step: int
    row: int


class StruckMarker:
    def __init__(self, roll: Roll, settings: StruckSettings) -> None:
        self._roll, self._settings = roll, settings
        self._neighbours = roll.neighbours() > 0
        self._starts = [start for start, _ in roll.spans()]
        self._onsets = [roll.expected.onsets[visit.onset] for visit in roll.visits]
        self._due = {
            (index, pitch): _Due(index, pitch, start, row)
            for index, (onset, start) in enumerate(zip(self._onsets, self._starts, strict=True))
            for pitch in onset.pitches
            if (row := roll.row(pitch)) is not None
        }
        highest = _highest_within(roll.rises, settings.apart_steps)
        least = np.maximum(settings.absent_rise, settings.absent_leak * undertones(highest))
        peaks = np.argwhere(((roll.rises == highest) & (highest > least)).T).tolist()
        strokes = [_Stroke(step, row, float(roll.rises[row, step])) for step, row in peaks]
        self._own = self._paired(pair for pair in self._near(strokes) if pair[0].row == pair[1].row)
        self._strays = self._find_strays(strokes, highest)
        self._wrong = self._paired(pair for pair in self._near(self._strays) if self._may_replace(*pair))

    def marks(self) -> list[list[Mark]]:
        """For each visit, a mark for each of its written notes and each extra one."""
        roll, settings = self._roll, self._settings
        marks = [[self._mark(index, pitch) for pitch in sorted(o.pitches)] for index, o in enumerate(self._onsets)]
        sounding = roll.written(roll.part, settings.near_seconds, settings.ringing_seconds)
        for step, row, rise in sorted(set(self._strays) - set(self._wrong.values())):
            is_beside = sounding[max(0, row - SLIP_SEMITONES) : row + SLIP_SEMITONES + 1, step].any()
            is_clear = rise > (settings.extra_rise if is_beside else settings.far_extra_rise)
            if is_clear and not sounding[row, step] and (index := bisect_right(self._starts, step) - 1) >= 0:
                marks[index].append(Mark("extra", self._onsets[index].place_quarters, None, float(roll.seconds[step])))
        return marks

    def _near(self, strokes: list[_Stroke]) -> Iterator[tuple[_Due, _Stroke]]:
        """Each written note with each stroke near its time."""
        steps, reach = [stroke.step for stroke in strokes], self._settings.near_seconds / STEP_SECONDS
        for due in self._due.values():
            for stroke in strokes[bisect_left(steps, due.step - reach) : bisect_right(steps, due.step + reach)]:
                yield due, stroke

    def _paired(self, pairs: Iterable[tuple[_Due, _Stroke]]) -> dict[_Due, _Stroke]:
        """One to one. Strong and punctual strokes are given out first, to the notes that have least."""

        def merit(pair: tuple[_Due, _Stroke]) -> float:
            due, stroke = pair
            lateness = (stroke.step - due.step) * STEP_SECONDS / self._settings.spread_seconds
            return (stroke.rise - (self._rise(due) if due.row != stroke.row else 0)) / (1 + lateness**2)

        paired: dict[_Due, _Stroke] = {}
        taken: set[_Stroke] = set()
        for due, stroke in sorted(pairs, key=merit, reverse=True):
            if due not in paired and stroke not in taken:
                paired[due] = stroke
                taken.add(stroke)
        return paired

    def _rise(self, due: _Due) -> float:
        return self._own[due].rise if due in self._own else 0.0

    def _find_strays(self, strokes: list[_Stroke], highest: Floats) -> list[_Stroke]:
        """A loud note leaks into its overtones and the semitones beside it, and ringing strings swell."""
        roll, settings, claimed = self._roll, self._settings, set(self._own.values())
        least = np.maximum(settings.overtone_leak * undertones(highest), settings.anew_ratio * delayed(roll.levels, 2))
        is_due = roll.written(roll.part, settings.near_seconds, settings.near_seconds, onsets_only=True)
        for side in (1, -1):
            least = np.maximum(least, np.roll(highest * np.where(is_due, settings.leak, 1), side, axis=0))
        is_stray = (roll.rises > np.maximum(least, settings.stray_rise)) & ~(roll.decorations() | self._neighbours)
        return [stroke for stroke in strokes if is_stray[stroke.row, stroke.step] and stroke not in claimed]

    def _may_replace(self, due: _Due, stray: _Stroke) -> bool:
        is_weak = self._rise(due) < min(self._settings.weak_rise, stray.rise / self._settings.wrong_ratio)
        return is_weak and 0 < abs(stray.row - due.row) <= SLIP_SEMITONES and not self._onsets[due.visit].ornament

    def _mark(self, index: int, pitch: int) -> Mark:
        roll, settings, onset, visit = self._roll, self._settings, self._onsets[index], self._roll.visits[index]
        verdict: MarkVerdict = "unsure"
        if due := self._due.get((index, pitch)):
            if stray := self._wrong.get(due):
                return Mark("wrong", onset.place_quarters, pitch, float(roll.seconds[stray.step]), stray.row - due.row)
            level = roll.levels[due.row, due.step : due.step + 2 * settings.apart_steps].min()
            is_free = onset.ornament or pitch in roll.expected.optional[visit.onset]
            if self._rise(due) > settings.present_rise and not self._neighbours[due.row, due.step]:
                verdict = "right"
            elif due not in self._own and level < settings.ringing_level and not is_free:
                verdict = "missed"
        return Mark(verdict, onset.place_quarters, pitch, visit.seconds)


def _highest_within(levels: Floats, steps: int) -> Floats:
    highest = levels.copy()
    for delay in range(-steps, steps + 1):
        np.maximum(highest, delayed(levels, delay), out=highest)
    return highest
