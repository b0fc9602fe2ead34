"""Sentences, phrases and motifs found from the notes: lengths near the usual, divided where the music breathes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from agents.following.onsets import Onset, onsets_of
from practice.rehearsal.settings import PHRASING
from scores.interpretation import Phrase
from scores.model import NEAR_QUARTERS, Part, Score

_AROUND = 4  # gaps on each side, against which one is long
_THEME = 5  # onsets, by which the opening is known again


class _Opening(NamedTuple):
    """An onset at which something may begin."""

    onset: int
    bars: float
    """Of the part's own playing before it: whole bars of rest do not count."""
    strength: float


def phrases_of(score: Score, part: Part) -> list[Phrase]:
    """Each level divides the one above it."""
    onsets = onsets_of(part)
    if not onsets or part.drums:
        return []
    phrases = []
    spans = [_openings(score, onsets)]
    for level, bars in PHRASING.bars:
        spans = [piece for span in spans for piece in _divide(span, bars)]
        for span in spans:
            first, last = onsets[span[0].onset], onsets[span[-1].onset - 1]
            phrases.append(Phrase(part.number, first.place_quarters, last.place_quarters + last.length_quarters, level))
    return phrases


def _openings(score: Score, onsets: Sequence[Onset]) -> list[_Opening]:
    """The first onset, each that shows some sign of a beginning, and the end."""
    gaps = [after.place_quarters - before.place_quarters for before, after in pairwise(onsets)]
    chords = [onset.pitches for onset in onsets]
    openings, bars = [_Opening(0, 0.0, 0.0)], 0.0
    for index, (before, onset) in enumerate(pairwise(onsets), 1):
        gap, bar_quarters = gaps[index - 1], score.bar_at(before.place_quarters).full_quarters
        rest = max(0.0, gap - before.length_quarters)
        bars += gap / bar_quarters - rest // bar_quarters
        usual_gap = median(gaps[max(0, index - 1 - _AROUND) : index + _AROUND])
        strength = PHRASING.after_long_note * max(0.0, math.log2(gap / usual_gap))
        strength += PHRASING.after_rest * (rest > NEAR_QUARTERS) + PHRASING.section * (rest >= bar_quarters)
        strength += _signs(score, before.place_quarters, onset.place_quarters, onsets[0].place_quarters)
        strength += PHRASING.reprise * (chords[index : index + _THEME] == chords[:_THEME])
        if strength:
            openings.append(_Opening(index, bars, strength))
    bars += onsets[-1].length_quarters / score.bars[-1].full_quarters
    return [*openings, _Opening(len(onsets), bars, 0.0)]


def _signs(score: Score, before: float, place: float, first: float) -> float:
    """What the bars and the marks between two onsets say for a beginning at the second."""
    was, bar = score.bar_at(before), score.bar_at(place)
    held = any(before < hold.end_quarters - NEAR_QUARTERS < place for hold in score.holds)
    strength = PHRASING.after_hold * held
    strength += PHRASING.section * (bar is not was and (bool(bar.mark) or bar.number <= was.number))
    strength += PHRASING.downbeat * (score.since_downbeat(place) < NEAR_QUARTERS)
    return strength + PHRASING.like_the_opening * (
        abs(score.since_downbeat(place) - score.since_downbeat(first)) < NEAR_QUARTERS
    )


def _divide(openings: Sequence[_Opening], usual_bars: int) -> list[list[_Opening]]:
    """The best division, by dynamic programming. Each piece ends with the opening of the next."""
    best = [(0.0, 0)]
    for end in range(1, len(openings)):
        options: list[tuple[float, int]] = []
        for start in range(end - 1, -1, -1):
            bars = max(openings[end].bars - openings[start].bars, NEAR_QUARTERS)
            if options and bars > 2 * usual_bars:
                break
            cost = PHRASING.irregularity * math.log2(bars / usual_bars) ** 2
            options.append((best[start][0] + openings[end].strength - cost, start))
        best.append(max(options))
    pieces, end = [], len(openings) - 1
    while end:
        start = best[end][1]
        pieces.append(list(openings[start : end + 1]))
        end = start
    return pieces[::-1]
