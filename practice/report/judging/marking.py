"""From the player's way through the part to a verdict on each note."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

from practice.report.judging.expectation import Expectation
from practice.report.judging.strokes import Stroke, around
from practice.report.judging.tones import mark_tones
from practice.report.judging.tracing import Visit
from practice.report.model import Mark, Verdict
from practice.report.settings import SETTINGS

_NEIGHBOURS = 3  # visits to either side in which a written note's stroke is looked for
_OVERTONES = (12, 19, 24)


def mark_visits(visits: Sequence[Visit], expected: Expectation) -> list[list[Mark]]:
    """The marks of each visit."""
    sounded = any(stroke.sounded for visit in visits for stroke in visit.strokes)
    marks = mark_tones(visits, expected) if sounded else _Keys(visits, expected).marks()
    return _with_doubts(visits, marks)


class _Keys:
    """Pairs written notes with keys: first the right ones, however loosely timed, and then the wrong ones."""

    def __init__(self, visits: Sequence[Visit], expected: Expectation) -> None:
        self._visits, self._expected = visits, expected
        self._due = [set(expected.onsets[visit.onset].pitches) for visit in visits]
        self._spare = [list(visit.strokes) for visit in visits]
        self._marks: list[list[Mark]] = [[] for _ in visits]

    def marks(self) -> list[list[Mark]]:
        self._pair("right", self._lateness)
        for visit, due, spare in zip(self._visits, self._due, self._spare, strict=True):
            spare[:] = [stroke for stroke in spare if stroke.pitch not in self._expected.decorations[visit.onset]]
            due -= self._expected.optional[visit.onset]
        self._pair("wrong", self._likeness)
        for index, visit in enumerate(self._visits):
            place = self._expected.places_quarters[visit.onset]
            self._marks[index] += [Mark("missed", place, pitch, visit.seconds) for pitch in sorted(self._due[index])]
            extras = [stroke for stroke in self._spare[index] if not _is_harmless(stroke, visit)]
            self._marks[index] += [Mark("extra", place, None, stroke.seconds) for stroke in extras]
        return self._marks

    def _pair(self, verdict: Verdict, distance: Callable[[int, int, int, Stroke], float | None]) -> None:
        pairs = [
            (apart, index, pitch, home, stroke)
            for index, due in enumerate(self._due)
            for home in range(max(0, index - _NEIGHBOURS), min(index + _NEIGHBOURS + 1, len(self._visits)))
            for stroke in self._spare[home]
            for pitch in sorted(due)
            if (apart := distance(index, pitch, home, stroke)) is not None
        ]
        for _, index, pitch, home, stroke in sorted(pairs, key=lambda pair: round(pair[0], 4)):
            if pitch in self._due[index] and stroke in self._spare[home]:
                self._due[index].remove(pitch)
                self._spare[home].remove(stroke)
                place = self._expected.places_quarters[self._visits[index].onset]
                self._marks[index].append(Mark(verdict, place, pitch, stroke.seconds, stroke.above(pitch)))

    def _lateness(self, index: int, pitch: int, home: int, stroke: Stroke) -> float | None:
        if not stroke.fits(pitch):
            return None
        apart = abs(stroke.seconds - self._visits[index].seconds)
        if home == index:
            return apart / (1 + apart) - 1  # before any neighbour's
        return apart if apart < SETTINGS.apart_seconds else None

    def _likeness(self, index: int, pitch: int, home: int, stroke: Stroke) -> float | None:
        visit, semitones = self._visits[index], abs(stroke.above(pitch))
        apart = abs(stroke.seconds - visit.seconds)
        near = semitones < SETTINGS.near_semitones
        in_time = apart < (SETTINGS.apart_seconds if near and home == index else SETTINGS.chord_seconds * (1 + near))
        in_reach = semitones <= 12 or visit.strokes == [stroke]
        return semitones + 20 * apart if in_time and in_reach else None


def _is_harmless(extra: Stroke, visit: Visit) -> bool:
    """A key that was barely brushed or that bounced, or a soft octave that only colours a note struck with it."""
    for other in visit.strokes:
        interval, seconds = extra.pitch - other.pitch, extra.seconds - other.seconds
        bounced = interval == 0 and 0 < seconds < SETTINGS.bounce_seconds
        softer = extra.level_db < other.level_db - SETTINGS.softer_db
        if bounced or (softer and interval in _OVERTONES and abs(seconds) < SETTINGS.chord_seconds):
            return True
    return extra.unclear


def _with_doubts(visits: Sequence[Visit], marks: list[list[Mark]]) -> list[list[Mark]]:
    """Where the follower was unsure, or little fits the score, a fault is as likely ours as the player's."""
    fits = [fmean(mark.verdict == "right" for mark in own) if own else 1.0 for own in marks]
    doubtful = False
    judged = []
    for index, (visit, own) in enumerate(zip(visits, marks, strict=True)):
        doubtful = any(stroke.doubtful for stroke in visit.strokes) if visit.strokes else doubtful
        lost = fmean(around(fits, index, SETTINGS.doubt_notes)) < SETTINGS.least_right
        judged.append([_doubted(mark) if lost or (doubtful and mark.verdict != "right") else mark for mark in own])
    return judged


def _doubted(mark: Mark) -> Mark:
    return replace(mark, verdict="unsure", off_semitones=0.0)
