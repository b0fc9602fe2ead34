"""Where a player waited, went back or skipped."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from agents.course import Course
from practice.report.expectation import written_place
from practice.report.model import Moment, Stop
from practice.report.settings import SETTINGS
from practice.report.strokes import around
from scores.model import Score


def waits(run: Sequence[Moment], course: Course, in_silence: bool) -> Iterator[Stop]:
    """With `in_silence`, a note that is held on is a fermata of the player's own, and no stop."""
    if len(run) < SETTINGS.fewest_onsets:
        return
    planned = [course.seconds(b.place_quarters) - course.seconds(a.place_quarters) for a, b in pairwise(run)]
    paces = [(b.seconds - a.seconds) / seconds for (a, b), seconds in zip(pairwise(run), planned, strict=True)]
    for index, (before, after) in enumerate(pairwise(run)):
        due_seconds = planned[index] * median(around(paces, index, SETTINGS.pace_onsets))
        lost_seconds = after.seconds - before.seconds - due_seconds
        late = lost_seconds > max(SETTINGS.stop_seconds, SETTINGS.stop_share * due_seconds)
        free = course.hold_within(before.place_quarters, after.place_quarters)
        if late and not free and (after.silence_seconds > SETTINGS.stop_seconds or not in_silence):
            yield Stop("waited", before.place_quarters, after.place_quarters, lost_seconds)


def leap(last: Moment, place_quarters: float, seconds: float, score: Score) -> Stop:
    back = written_place(score, place_quarters) <= written_place(score, last.place_quarters)
    return Stop("went back" if back else "skipped", last.place_quarters, place_quarters, seconds - last.seconds)
