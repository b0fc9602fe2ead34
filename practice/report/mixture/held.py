"""Verdicts on notes that are blown, bowed or sung, by the levels during each written note.

A note is wrong if a pitch beside it sounds instead, louder than the neighbours account for. Otherwise it is right or
missed by its own level, and unsure in between. A note that a neighbour has too is never right.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from practice.report.beam_search import OnsetVisit
from practice.report.mixture.roll import SLIP_SEMITONES, STEP_SECONDS, Roll, undertones
from practice.report.mixture.settings import HeldSettings
from practice.report.model import Mark, MarkVerdict


class HeldMarker:
    def __init__(self, roll: Roll, settings: HeldSettings) -> None:
        self._roll, self._settings = roll, settings
        self._neighbours = roll.neighbours()
        self._own = np.maximum(roll.levels - self._neighbours, 0)
        self._leaks = undertones(roll.levels * (self._neighbours > 0)) * settings.overtone_leak
        is_due = roll.decorations() | roll.written(roll.part, -2 * STEP_SECONDS, -2 * STEP_SECONDS)
        self._unwritten = np.maximum(roll.levels - settings.neighbour_ratio * self._neighbours, 0) * ~is_due

    def marks(self) -> list[list[Mark]]:
        """For each visit, a mark for each of its written notes and each extra one."""
        roll, marks = self._roll, []
        for visit, following, (start, end) in zip(roll.visits, [*roll.visits[1:], None], roll.spans(), strict=True):
            own = [self._mark(visit, pitch, start, end) for pitch in sorted(roll.expected.onsets[visit.onset].pitches)]
            if following and [mark.verdict for mark in own] in (["right"], ["unsure"]):
                own += self._extra(visit, following, start, end)
            marks.append(own)
        return marks

    def _mark(self, visit: OnsetVisit, pitch: int, start: int, end: int) -> Mark:
        roll, settings, row = self._roll, self._settings, self._roll.row(pitch)
        onset = roll.expected.onsets[visit.onset]
        if row is None:
            return Mark("unsure", onset.place_quarters, pitch, visit.seconds)
        steps = min(end - start, round(settings.longest_seconds / STEP_SECONDS))
        body = slice(start + round(settings.attack_share * steps), start + steps)
        # The lower notes of a bowed chord are only touched, so any moment of them will do.
        level = roll.levels[row, start : body.stop].max() if len(onset.pitches) > 1 else roll.levels[row, body].mean()
        rivals = np.median(self._unwritten[row - SLIP_SEMITONES : row + SLIP_SEMITONES + 1, body], axis=1)
        is_plain = onset.ornament is None and steps * STEP_SECONDS > settings.shortest_seconds
        if is_plain and rivals.max() > max(settings.rival_level, settings.wrong_ratio * self._own[row, body].mean()):
            return Mark("wrong", onset.place_quarters, pitch, visit.seconds, int(rivals.argmax()) - SLIP_SEMITONES)
        verdict: MarkVerdict = "unsure"
        is_shared = (self._neighbours[row, body] > 0).mean() > settings.shared_share
        if level > settings.present_level + self._leaks[row, body].mean() and not is_shared:
            verdict = "right"
        elif (
            is_plain and level < settings.absent_level + settings.absent_neighbours * self._neighbours[row, body].min()
        ):
            verdict = "missed"
        return Mark(verdict, onset.place_quarters, pitch, visit.seconds)

    def _extra(self, visit: OnsetVisit, following: OnsetVisit, start: int, end: int) -> Iterator[Mark]:
        """A pitch that takes the written one's place for a while. A semitone is left to vibrato and scoops."""
        roll, settings = self._roll, self._settings
        steps = round(settings.extra_seconds / STEP_SECONDS)
        for row in roll.rows(visit) if end - start > 2 * steps else ():
            near = range(
                max(0, row - settings.extra_semitones), min(row + settings.extra_semitones + 1, len(self._own))
            )
            rows = [other for other in near if abs(other - row) > 1 and other not in roll.rows(following)]
            levels = self._unwritten[rows, start + steps : end]
            levels = levels * (levels > settings.extra_ratio * self._own[row, start + steps : end])
            lasting = np.median(sliding_window_view(levels, steps, axis=1), axis=2) > settings.extra_level
            if lasting.any():
                step = start + steps + int(lasting.any(axis=0).argmax()) + steps // 2
                yield Mark("extra", roll.expected.places_quarters[visit.onset], None, float(roll.seconds[step]))
