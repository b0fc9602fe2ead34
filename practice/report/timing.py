"""Waits, tempo, and who was early or late."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import linear_regression, median

from agents.course import Course
from practice.report.expectation import written_place
from practice.report.model import Findings, Moment, Point, Stop
from practice.report.settings import SETTINGS
from practice.report.strokes import around
from scores.model import Score
from shared_state.messages.sounds import NoteOn

_FEWEST_MOMENTS = 4  # to tell a tempo from
_FURTHEST_SECONDS = 1.0  # a note of the ensemble that is further off belongs to another pass


def waits(run: Sequence[Moment], course: Course, in_silence: bool) -> Iterator[Stop]:
    """With `in_silence`, a note that is held on is a fermata of the player's own, and no stop."""
    if len(run) < _FEWEST_MOMENTS:
        return
    planned = [course.seconds(b.place_quarters) - course.seconds(a.place_quarters) for a, b in pairwise(run)]
    paces = [(b.seconds - a.seconds) / seconds for (a, b), seconds in zip(pairwise(run), planned, strict=True)]
    for index, (before, after) in enumerate(pairwise(run)):
        due_seconds = planned[index] * median(around(paces, index, 2 * SETTINGS.pace_onsets + 1))
        lost_seconds = after.seconds - before.seconds - due_seconds
        late = lost_seconds > max(SETTINGS.stop_seconds, SETTINGS.stop_share * due_seconds)
        free = course.hold_within(before.place_quarters, after.place_quarters)
        if late and not free and (after.silence_seconds > SETTINGS.stop_seconds or not in_silence):
            yield Stop("waited", before.place_quarters, after.place_quarters, lost_seconds)


def flowing(findings: Findings, course: Course) -> Iterator[list[Moment]]:
    """The runs, cut at every wait, fermata and long rest: the stretches that have a tempo."""
    waited = {(stop.place_quarters, stop.resumed_quarters) for stop in findings.stops}
    for run in findings.runs:
        stretch = [run[0]]
        for before, after in pairwise(run):
            span = before.place_quarters, after.place_quarters
            if span in waited or course.hold_within(*span) or span[1] - span[0] > SETTINGS.long_rest_quarters:
                yield stretch
                stretch = []
            stretch.append(after)
        yield stretch


def usual_bpm(stretches: Sequence[Sequence[Moment]]) -> float | None:
    quarters = sum(stretch[-1].place_quarters - stretch[0].place_quarters for stretch in stretches)
    seconds = sum(stretch[-1].seconds - stretch[0].seconds for stretch in stretches)
    return 60 * quarters / seconds if seconds > 0 else None


def against_ensemble(score: Score, moments: Sequence[Moment], ensemble: Sequence[NoteOn]) -> list[Point]:
    """Seconds late at each shared onset. What is common to all is left out, since it may be the input's delay."""
    times = defaultdict(list)
    for note in ensemble:
        if not note.decorative:
            times[written_place(score, note.place_quarters)].append(note.time)
    lateness = []
    for moment in moments:
        gaps = [moment.seconds - time for time in times.get(written_place(score, moment.place_quarters), ())]
        if near := [gap for gap in gaps if abs(gap) < _FURTHEST_SECONDS]:
            lateness.append((moment.place_quarters, median(near)))
    if len(lateness) < _FEWEST_MOMENTS:
        return []
    delay = median(late for _, late in lateness)
    return [(place, late - delay) for place, late in lateness]


def against_own_beat(stretches: Sequence[Sequence[Moment]], course: Course) -> list[Point]:
    """Seconds late at each onset, by a steady beat through the two before it and the two after."""
    lateness = []
    for stretch in stretches:
        for index in range(2, len(stretch) - 2):
            moment, others = stretch[index], [*stretch[index - 2 : index], *stretch[index + 1 : index + 3]]
            planned = [course.seconds(other.place_quarters) - course.seconds(moment.place_quarters) for other in others]
            beat = linear_regression(planned, [other.seconds for other in others])
            lateness.append((moment.place_quarters, moment.seconds - beat.intercept))
    return lateness
